from hub.domain import CaseKind
from hub.sdk import Manifest, Operation

# Oracle offers no way to look an event up, and does not say what a repeated one does: nothing that writes is repeated.
CREATE_CASE: dict[CaseKind, Operation] = {
    "monitoring": Operation("create_monitoring_case", "Open a transaction-monitoring case", repeat_safe=False),
    "kyc": Operation("create_kyc_case", "Open a KYC case with its prospect and risk assessment", repeat_safe=False),
    "customer_screening": Operation(
        "create_customer_screening_case", "Open a screening case with its list matches", repeat_safe=False
    ),
    "transaction_screening": Operation(
        "create_transaction_filtering_case",
        "Open a case for a payment that matched a list",
        repeat_safe=False,
        assumed="It has a screening case's shape and the type `TF`; set `case_types` and `event_types`.",
    ),
}
SEND_EVENTS = Operation("send_events", "Send events without promoting them to a case", repeat_safe=False)
EXTEND_CASE = Operation(
    "extend_case",
    "Add events to an open case",
    repeat_safe=False,
    assumed="Events sent with a `caseId` join that case; if they do not, set `extend_cases = false`.",
)
READ_STATUSES = Operation(
    "read_statuses",
    "Read the status of many cases",
    repeat_safe=True,
    assumed="The screening status call serves all kinds, 100 at a time; set `status_path` and `status_batch`.",
)

MANIFEST = Manifest(
    "oracle_ihub", "Oracle FCCM Investigation Hub", (*CREATE_CASE.values(), SEND_EVENTS, EXTEND_CASE, READ_STATUSES)
)
