"""A hub with a policy for each way of screening."""

import pytest

from tests.screening.support import HASTY, NO_BREAKER, SANCTIONS_CHECK, SCAM_SCORE, Trouble, policy
from tests.support.hubs import BANK_A, route
from tests.support.scenes import break_

RULES = [
    {"name": "tiny", "when": "transaction.amount.value < 1", "decision": "release"},
    {"name": "both", "when": "answers.sanctions.hit && answers.scam.score > 0.9", "decision": "block"},
    {"name": "large", "when": "transaction.amount.value >= 1000000", "decision": "hold"},
    {"name": "faulty", "when": "transaction.purpose == 'odd' && transaction.extra.absent > 1", "decision": "release"},
]
EITHER = {"name": "either", "when": "answers.sanctions.hit || transaction.amount.value > 100000", "decision": "hold"}
POLICIES = {
    "both": policy("sanctions", "scam"),
    "hasty": policy("sanctions", "scam", deadline_ms=HASTY),
    "lenient": policy("sanctions", "scam", if_missing={"scam": "release"}),
    "ruled": policy("sanctions", "scam", rules=RULES),
    "everyone": policy("sanctions.screening", "sanctions.rules", "scam", "lucinity"),
    "lucinity": policy("lucinity"),
    "trial": policy("scam", shadow=["trial"]),
    "compared": policy("sanctions", shadow=["scam-trial"]),
    "fragile": policy("fragile"),
    "masked": policy("masked"),
    "lax": policy("lucinity", allow_unread=["agents", "ultimate_creditor.name"]),
    "either": policy("sanctions", rules=[EITHER]),
    "rules": policy("sanctions.rules"),
    "brief": policy("sanctions", screens="actor", valid_days=0.00001),
    "onboarding": policy("sanctions", screens="actor"),
}
TRIED = "transaction.purpose == 'tried'"
ROUTES = [
    route("payments", on="screening.decided"),
    route("payments", on="verdict.recorded"),
    route("oracle", when="alert.kind != 'scam'"),
    route("lucinity", when="alert.kind == 'scam' && alert.transactions[0].startsWith('reviewed')"),
    route(["sanctions", "scam"], on="transaction.created", when="transaction.purpose == 'routed'"),
    route("sanctions", on="transaction.created", when="transaction.message_type != null", name="imported"),
    {"name": "tried", "institution": "bank-a", "on": "transaction.created", "when": TRIED, "shadow": "trial"},
]


@pytest.fixture(scope="module")
def trouble(shared_stage):
    break_(shared_stage.vendors.thetaray, "slow", path=SANCTIONS_CHECK)
    break_(shared_stage.vendors.thredd, "slow", path=SCAM_SCORE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sandbox.simulator.misbehave", (trouble := Trouble()).misbehave)
        yield trouble


@pytest.fixture(scope="module")
def hub(shared_stage, trouble):
    connect = shared_stage.connection
    connections = {
        "sanctions": connect("thetaray", **NO_BREAKER),
        "trial": connect("thetaray"),
        "fragile": connect("thetaray", breaker={"failures": 1, "seconds": 3600}),
        "masked": connect("thetaray", mask=["transaction.debtor.name"]),
        "scam": connect("thredd", **NO_BREAKER),
        "scam-trial": connect("thredd"),
        "lucinity": connect("lucinity"),
        "oracle": connect("oracle_ihub"),
        "payments": connect("webhook"),
    }
    del connections["sanctions"]["graphql"]
    for name in connections.keys() - {"sanctions", "oracle"}:
        connections[name]["poll_seconds"] = 3600
    institutions = {"bank-a": BANK_A, "bank-b": BANK_A}
    settings = {"policies": POLICIES, "institutions": institutions, "hub": {"lease_seconds": 10}}
    return shared_stage.set_up(connections, ROUTES, **settings).serve()
