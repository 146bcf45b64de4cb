"""Lucinity's interfaces. Its reference gives every body, but a method and path for only eight calls."""

from dataclasses import dataclass

from hub.sdk import Manifest, Operation


@dataclass(frozen=True)
class Endpoint(Operation):
    route: str = ""
    """The method and path, as in `GET /api/actors/{id}`."""


def _given(name: str, path: str, summary: str, *, safe: bool = True) -> Endpoint:
    return Endpoint(name, summary, safe, route=f"POST /api{path}")


def _guessed(name: str, route: str, summary: str, *, safe: bool = True, also: str = "") -> Endpoint:
    route = route.replace(" ", " /api")
    return Endpoint(name, summary, safe, f"Taken to be `{route}`{also}; `paths.{name}` corrects the route.", route)


def _event(name: str, summary: str) -> Operation:
    unsigned = "How a webhook's secret signs its events is not documented; `inbound` sets the scheme and header."
    return Operation(name, summary, repeat_safe=True, assumed=unsigned)


# A record is keyed by our id, and what hangs on it is a statement as of a date: saying either twice adds nothing.
ADD_ACTOR = _given("add_actor", "/actors", "Create or update an actor")
ADD_ASSOCIATES = _given("add_associates", "/actors/{id}/associates", "State an actor's associates")
ADD_RISK_ASSESSMENTS = _given("add_risk_assessments", "/actors/{id}/riskAssessments", "State an actor's risk ratings")
ADD_ACCOUNT = _given("add_account", "/accounts", "Create or update an account")
ADD_HOLDERS = _given("add_holders", "/accounts/{id}/actors", "State who holds an account")
ADD_BALANCE = _given("add_balance", "/accounts/{id}/balances", "State an account's closing balance on a day")
ADD_TRANSACTION = _given("add_transaction", "/v2/transactions", "Send a payment, and screen it if asked")
INITIALIZE_BATCH = _given("initialize_batch", "/detection/initialize", "Start detection for a day", safe=False)

GET_ACTOR = _guessed("get_actor", "GET /actors/{id}", "Read an actor")
ADD_EXCLUSION = _guessed("add_exclusion", "POST /actors/{id}/exclusions", "Say whether an actor is monitored")
ADD_EXTENDED_INFO = _guessed("add_extended_info", "POST /actors/{id}/extendedInfo", "State an actor's product totals")
GET_EXTENDED_INFO = _guessed("get_extended_info", "GET /actors/{id}/extendedInfo", "Read an actor's product totals")
GET_TRANSACTION = _guessed("get_transaction", "GET /v2/transactions/{id}", "Read a payment")
CREATE_CHANNEL_LOCATION = _guessed("create_channel_location", "POST /channel_locations", "Add an ATM or a branch")
LIST_CHANNEL_LOCATIONS = _guessed("list_channel_locations", "GET /channel_locations", "List ATMs and branches")

ADD_OBSERVATION = _guessed(
    "add_observation", "POST /observations", "Send an alert", also=", with its payments named in `customData`"
)
ADD_OBSERVATION_ACTORS = _guessed("add_observation_actors", "POST /observations/{id}/actors", "Name an alert's actors")
GET_OBSERVATION = _guessed("get_observation", "GET /observations/{id}", "Read an observation")
CREATE_CASE = _guessed(
    "create_case", "POST /cases", "Open a case", safe=False, also=", whose `metadata` comes back in events"
)
UPDATE_CASE = _guessed("update_case", "PATCH /cases/{id}", "Add communications to a case", safe=False)

LIST_WEBHOOKS = _guessed("list_webhooks", "GET /webhooks", "List webhooks")
CREATE_WEBHOOK = _guessed("create_webhook", "POST /webhooks", "Register a webhook", safe=False)
GET_WEBHOOK = _guessed("get_webhook", "GET /webhooks/{id}", "Read a webhook")
UPDATE_WEBHOOK = _guessed("update_webhook", "PATCH /webhooks/{id}", "Change a webhook")
DELETE_WEBHOOK = _guessed("delete_webhook", "DELETE /webhooks/{id}", "Remove a webhook")

GET_OBSERVATION_FEEDBACK = _guessed(
    "get_observation_feedback",
    "GET /reports/observationFeedback",
    "Read the feedback report",
    also=", selecting by the day of either the observation or its feedback",
)
LIST_SUPPRESSED_SIGNALS = _guessed("list_suppressed_signals", "GET /reports/suppressedSignals", "List muted signals")
LIST_AUDIT_LOGS = _guessed("list_audit_logs", "GET /reports/auditLogs", "List what Lucinity's users did")

_CATEGORY, _GROUP = "/segmentation/categories/{id}", "/segmentation/groups/{id}"
CREATE_CATEGORY = _guessed("create_category", "POST /segmentation/categories", "Create a category", safe=False)
LIST_CATEGORIES = _guessed("list_categories", "GET /segmentation/categories", "List segmentation categories")
GET_CATEGORY = _guessed("get_category", f"GET {_CATEGORY}", "Read a category")
UPDATE_CATEGORY = _guessed("update_category", f"PATCH {_CATEGORY}", "Change a category")
LIST_CATEGORY_GROUPS = _guessed("list_category_groups", f"GET {_CATEGORY}/groups", "List a category's groups")
LIST_CATEGORY_ACTORS = _guessed("list_category_actors", f"GET {_CATEGORY}/actors", "List a category's actors")
CREATE_GROUP = _guessed("create_group", "POST /segmentation/groups", "Create a group in a category", safe=False)
GET_GROUP = _guessed("get_group", f"GET {_GROUP}", "Read a group")
UPDATE_GROUP = _guessed("update_group", f"PATCH {_GROUP}", "Change a group")
ADD_GROUP_ACTORS = _guessed(
    "add_group_actors", f"POST {_GROUP}/actors", "Put actors in a group", also=", with a flat list of ids"
)
LIST_GROUP_ACTORS = _guessed("list_group_actors", f"GET {_GROUP}/actors", "List a group's actors")
REMOVE_GROUP_ACTORS = _guessed("remove_group_actors", f"DELETE {_GROUP}/actors", "Take actors out of a group")
LIST_ACTOR_GROUPS = _guessed("list_actor_groups", "GET /segmentation/actors/{id}/groups", "List an actor's groups")

ENDPOINTS = (
    ADD_ACTOR, ADD_ASSOCIATES, ADD_RISK_ASSESSMENTS, ADD_ACCOUNT, ADD_HOLDERS, ADD_BALANCE, ADD_TRANSACTION,
    INITIALIZE_BATCH, GET_ACTOR, ADD_EXCLUSION, ADD_EXTENDED_INFO, GET_EXTENDED_INFO, GET_TRANSACTION,
    CREATE_CHANNEL_LOCATION, LIST_CHANNEL_LOCATIONS, ADD_OBSERVATION, ADD_OBSERVATION_ACTORS, GET_OBSERVATION,
    CREATE_CASE, UPDATE_CASE, LIST_WEBHOOKS, CREATE_WEBHOOK, GET_WEBHOOK, UPDATE_WEBHOOK, DELETE_WEBHOOK,
    GET_OBSERVATION_FEEDBACK, LIST_SUPPRESSED_SIGNALS, LIST_AUDIT_LOGS, CREATE_CATEGORY, LIST_CATEGORIES, GET_CATEGORY,
    UPDATE_CATEGORY, LIST_CATEGORY_GROUPS, LIST_CATEGORY_ACTORS, CREATE_GROUP, GET_GROUP, UPDATE_GROUP,
    ADD_GROUP_ACTORS, LIST_GROUP_ACTORS, REMOVE_GROUP_ACTORS, LIST_ACTOR_GROUPS,
)  # fmt: skip
_EVENTS = (
    _event("case_created", "Hear that a case was opened"),
    _event("case_assigned", "Hear who has a case"),
    _event("case_commented", "Hear a comment on a case"),
    _event("case_workflow_actioned", "Hear that a case moved in its workflow"),
    _event("case_closed", "Hear a case's resolution"),
    _event("transaction_decision_updated", "Hear that a payment is blocked or released"),
    _event("observation_feedback_updated", "Hear the feedback on one observation"),
    _event("observation_actioned", "Hear that an observation was whitelisted"),
)

MANIFEST = Manifest("lucinity", "Lucinity", (*ENDPOINTS, *_EVENTS))
