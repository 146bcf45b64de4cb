"""Every interface of the suite, grouped by the product that brings it into use."""

from hub.sdk import Manifest, Operation

ALERT_DISTRIBUTION = Operation("alert_distribution", "Receive alerted activities from the platform", True)
ALERT_EXTERNALISATION = Operation("alert_externalisation", "Receive alerts from the Investigation Center", True)
ALERTS = (ALERT_DISTRIBUTION, ALERT_EXTERNALISATION)

CENTER_LOGIN = Operation("investigation_center_login", "Log in to the Investigation Center", True)
DEEP_LINK = Operation("deep_link", "Link each alert to its page in the Investigation Center", True)
CLOSE_ALERT = Operation("close_alert", "Close an alert with a resolution code and a note", True)
CHANGE_STATE = Operation("change_state", "Move an alert to another state of its workflow", False)
ADD_DOCUMENT = Operation("add_document", "Attach a file to an alert", False)
EXPORT_SETTINGS = Operation("export_settings", "Download the Investigation Center's definitions", True)
IMPORT_SETTINGS = Operation("import_settings", "Load definitions that were exported", False)
CENTER = (CENTER_LOGIN, DEEP_LINK, CLOSE_ALERT, CHANGE_STATE, ADD_DOCUMENT, EXPORT_SETTINGS, IMPORT_SETTINGS)

READ_ALERT_TABLES = Operation(
    "read_alert_tables",
    "Poll the GraphQL alert tables for alert ids and closures",
    True,
    assumed="A trigger's layout is not given, nor that `updatedate` sorts as text; `graphql.activity_paths`, "
    "`graphql.risk_paths` and `graphql.changed_column` correct them.",
)

GATEWAY_LOGIN = Operation("gateway_login", "Log in to the gateway for ingestion and real-time rules", True)
INGEST = Operation("ingest", "Send rows to a connector of the REST ingestion service", False)

UPLOAD_DELIMITED = Operation("upload_delimited", "Upload records as a delimited file", False)
UPLOAD_RJE = Operation("upload_rje", "Upload SWIFT MT messages as an RJE file", False)
UPLOAD_ISO20022 = Operation("upload_iso20022", "Upload ISO 20022, MX and SEPA messages as they came", False)
UPLOAD_FILE = Operation("upload_file", "Upload reference data or a 314(a) list unchanged", False)
UPLOAD_KEY = Operation("upload_encryption_key", "Upload an encrypted file's wrapped key beside it", True)
UPLOADS = (UPLOAD_DELIMITED, UPLOAD_RJE, UPLOAD_ISO20022, UPLOAD_FILE, UPLOAD_KEY)
ROTATE_S3_SECRET = Operation(
    "rotate_s3_secret",
    "Replace the S3 access key and secret",
    False,
    assumed="The old keys in the body are taken to be the only proof; `storage.rotation.auth` adds another.",
)

REPORT_NOTIFICATION = Operation("report_notification", "Receive word that a monitoring or risk report is ready", True)
FETCH_REPORT = Operation(
    "fetch_report",
    "Fetch an upload, alert-volume or model-update report and reconcile it",
    True,
    assumed="A rejected row's `record_identifier` is taken to be the record's `source_id`; a connector's "
    "`identifier` names another field.",
)
CHECK_UPLOAD = Operation("check_upload", "Raise a finding if an uploaded file has had no report", True)
FETCH_RISK_REPORT = Operation("fetch_risk_report", "Fetch a customer risk report as a file", True)
REPORTS = (REPORT_NOTIFICATION, FETCH_REPORT, CHECK_UPLOAD, FETCH_RISK_REPORT)

# A request id can be used only once, which is what makes the screening calls safe to repeat.
SCREENING_LOGIN = Operation("screening_login", "Log in to screening", True)
_PARTY_TYPES = (
    "A `partyType` is taken to have spaces, unlike an `agentType`; `screening.party_type_spaces` corrects it."
)
SCREEN_TRANSACTION = Operation("screen_transaction", "Screen a payment in the generic form", True, _PARTY_TYPES)
SCREEN_AND_MONITOR = Operation(
    "screen_and_monitor", "Screen a payment and pass it on to monitoring", True, _PARTY_TYPES
)
SCREEN_MT = Operation(
    "screen_mt",
    "Screen a payment in the older SWIFT MT form",
    True,
    assumed="No path is given; the default is `/screening/transaction/check`, and `screening.mt_path` corrects it.",
)
SCREEN_CUSTOMER = Operation(
    "screen_customer",
    "Screen one customer",
    True,
    assumed="Like a bulk, it is taken to repeat a match that it raised before; "
    "`screening.single_check_repeats_matches = false` sends each customer as a bulk of one.",
)
SCREEN_BULK = Operation("screen_bulk", "Screen up to 50 customers", True)
POLL_STATUS = Operation("poll_status", "Ask how a match was decided, at the extended endpoint", True)
POLL_STATUS_OLD = Operation("poll_status_old", "Ask how a match was decided, at the older endpoint", True)
SCREENING_CALLBACK = Operation("screening_callback", "Receive an analyst's decision on a match", True)
SCREENING_MATCHES = Operation("screening_matches", "Receive externalised matches with their list entries", True)
SCREENING_ALERTS = Operation(
    "screening_alerts",
    "Receive screening alerts from the Investigation Center",
    True,
    assumed="None is taken to reach the channel `alerts`; `screening.alert_flows` names the flows of those that do.",
)
_CUSTOMER_IDS = "A `customerId` is taken to be the id that the hub sent; `screening.customer_ids` corrects it."
RESCREEN_RESULTS = Operation("rescreen_results", "Receive the matches of ongoing monitoring", True, _CUSTOMER_IDS)
IDENTIFY_CUSTOMER = Operation("identify_customer", "Find whom a rescreen's match is about, by ThetaRay's id", True)
CHECK_RESCREEN = Operation("check_rescreen", "Raise a finding if a match with no id comes again much later", True)
SCREEN_PROFILES = Operation("screen_profiles", "Screen every saved customer of some profiles", False)
GET_CUSTOMER = Operation("get_customer", "Read a customer who is saved for rescreening", True, _CUSTOMER_IDS)
DELETE_CUSTOMER = Operation("delete_customer", "Stop rescreening a customer", True, _CUSTOMER_IDS)
UPLOAD_PRIVATE_LIST = Operation("upload_private_list", "Replace a profile's whole private list", False)
PRIVATE_LIST_STATUS = Operation("private_list_status", "Ask whether a private list was loaded", True)
SCREENING = (
    SCREENING_LOGIN, SCREEN_TRANSACTION, SCREEN_AND_MONITOR, SCREEN_CUSTOMER, SCREEN_BULK, POLL_STATUS,
    POLL_STATUS_OLD, SCREENING_CALLBACK, SCREENING_MATCHES, SCREENING_ALERTS, RESCREEN_RESULTS, IDENTIFY_CUSTOMER,
    CHECK_RESCREEN, SCREEN_PROFILES, GET_CUSTOMER, DELETE_CUSTOMER, UPLOAD_PRIVATE_LIST, PRIVATE_LIST_STATUS,
)  # fmt: skip

EVALUATE = Operation("evaluate_rules", "Run a payment through the real-time rules", False)
RULES_CALLBACK = Operation("rules_callback", "Receive an analyst's decision on a rule alert", True)
RULES = (EVALUATE, RULES_CALLBACK)

CLASSIFICATION_CHANGES = Operation("classification_changes", "Receive changes of customers' risk classes", True)

_AIRFLOW_PATH = "Airflow's own path, with `/dags`, is used; `workflows.path` corrects it."
TRIGGER_DAG_RUN = Operation("trigger_dag_run", "Start a workflow", True, assumed=_AIRFLOW_PATH)
GET_DAG_RUN = Operation("get_dag_run", "Read or follow a workflow's run", True, assumed=_AIRFLOW_PATH)
WORKFLOWS = (TRIGGER_DAG_RUN, GET_DAG_RUN)

MANIFEST = Manifest(
    "thetaray",
    "ThetaRay",
    (
        *ALERTS, *CENTER, READ_ALERT_TABLES, GATEWAY_LOGIN, INGEST, *UPLOADS, ROTATE_S3_SECRET, *REPORTS, *SCREENING,
        SCREEN_MT, *RULES, CLASSIFICATION_CHANGES, *WORKFLOWS,
    ),
)  # fmt: skip
