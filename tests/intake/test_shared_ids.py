"""A screener that gives all its hits one id."""

from datetime import UTC, datetime

from sandbox.server import Sandbox
from tests.adapters.rest.conftest import System
from tests.screening.support import current, payment, policy, screen

CHECK = {"path": "/c", "json": "texts", "hit": "true", "clean": "false", "alert": '{"source_id": "E-1"}'}
RECEIVE = {
    "verdicts-in": {"verdict": '{"alert": "E-1", "outcome": "not_suspicious", "decided_at": get(item, "at")}'},
    "hits": {"alert": '{"source_id": "E-1"}'},
}


def test_an_old_clearance_releases_no_later_payment_and_a_pushed_copy_does_not_take_the_verdict_away(stage):
    def push(channel, **body):
        assert hub.anyone.post(f"/v1/inbound/lists/{channel}", json=body, auth=("lists", "hush")).is_success

    stage.environment["IN"] = "hush"
    with Sandbox(System()) as sandbox:
        lists = {"adapter": "rest", "institution": "bank-a", "url": sandbox.url("system") + "/api", "receive": RECEIVE}
        lists |= {
            "screening": {"transaction": CHECK},
            "inbound": {"type": "basic", "username": "lists", "password": "env:IN"},
        }
        hub = stage.set_up({"lists": lists}, policies={"p": policy("lists")}).serve()
        first = screen(hub, payment(), "p")
        push("hits")
        push("verdicts-in")
        before, second = datetime.now(UTC).isoformat(), screen(hub, payment(), "p")
        push("verdicts-in")
        push("verdicts-in", at=before)
        assert [current(hub, each)["decision"] for each in (first, second)] == ["release", "hold"]
        push("verdicts-in", at=datetime.now(UTC).isoformat())
        assert current(hub, second)["decision"] == "release"
