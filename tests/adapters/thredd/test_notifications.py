import httpx
import pytest
from aiohttp import web

from hub.domain import Alert, dump_json
from hub.sdk import AlertVerdict, MissingField, Refused, Rejected, Task, Uncertain
from hub.sdk.testing import check_contract
from sandbox.faults import Fault
from sandbox.server import Sandbox
from sandbox.simulator import Simulator
from sandbox.thredd.identity import WEBHOOK_HEADER, WEBHOOK_KEY
from tests.adapters.thredd.support import ago, alerts, payment, scoring

PRODUCT = {"product_id": 42}


def decided(items):
    return [item.alert for item in items if isinstance(item, AlertVerdict)]


def test_contract(harness, thredd):
    reply = {"originatingEvent": {"eventId": "e-1", "_metadata": {"scamDetect": {"model": {"score": 0.9}}}}}
    hit = {"leg_id": "tx-1", "direction": "inbound", "subjects": [{"actor_id": "c-1"}], "threshold": 0.7}
    review = thredd.record_review("tx-1", "risk")
    samples = [("scores", hit | {"asked_at": ago(), "reply": reply}), ("notifications", review)]
    check_contract(harness, [*samples, ("notifications", [{"payload": dump_json(review).decode()}])])


@pytest.mark.parametrize(
    ("status", "outcome", "action"),
    [
        ("risk", "suspicious", "block"),
        ("no-risk", "not_suspicious", "release"),
        ("No Risk", "not_suspicious", "release"),
    ],
)
def test_a_review_creates_its_alert_and_decides_it(harness, thredd, status, outcome, action):
    review = thredd.record_review("tx-9", status)
    alert, report, *_ = harness.receive("notifications", review)
    assert (alert.source_id, alert.kind, alert.transactions) == ("tx-9", "scam", ("tx-9",))
    assert alert.extra["eventId"] == review["payload"]["eventid"]
    assert (report.alert, report.verdict.outcome, report.verdict.action) == ("tx-9", outcome, action)
    assert report.verdict.decided_at == review["payload"]["reviewDate"]


@pytest.mark.parametrize("prefixed", [True, False])
def test_a_review_finds_its_own_alert_whatever_the_ids_begin_with(harness, thredd, prefixed):
    ids = ["1", "SBX1", "SBXSBX1"]
    for source_id in ids:
        scoring(harness, payment(source_id, remittance="urgent")).run()
    raised = [alert.source_id for alert in alerts(harness)]
    reviews = [thredd.record_review(event["transactionId"], "risk", prefixed=prefixed) for event in thredd.scored]
    assert decided(harness.receive("notifications", reviews)) == raised
    assert [alert.transactions for alert in alerts(harness)] == [(source_id,) for source_id in ids]


def test_an_unknown_status_decides_nothing_until_it_is_configured(connect, thredd):
    review = thredd.record_review("tx-1", "confirmed")
    assert [type(item) for item in connect().receive("notifications", review)] == [Alert, Rejected]
    _, report, _ = connect(risk_statuses=["Confirmed"]).receive("notifications", review)
    assert report.verdict.outcome == "suspicious"


def test_another_event_is_rejected_alone(harness, thredd):
    good = thredd.record_review("tx-1", "risk")
    items = harness.receive("notifications", [good | {"context": {"eventCode": 101}}, good])
    assert [type(item) for item in items] == [Rejected, Alert, AlertVerdict, Task]


def test_registering_gives_thredd_the_address_and_the_secret(harness, thredd):
    assert harness.offers.commands["register_webhook"].admin_only
    result = harness.command("register_webhook", PRODUCT).run()
    config = {
        "url": "https://hub.example/v1/inbound/vendor/notifications",
        "customHeaders": {WEBHOOK_HEADER: WEBHOOK_KEY},
    }
    assert thredd.webhooks == {
        result["id"]: {
            "programManagerCode": "SBX",
            "productId": 42,
            "events": [105],
            "webhookStatus": "active",
            "config": config,
        }
    }
    assert WEBHOOK_KEY not in str(result)


def test_each_products_webhook_is_caught_up_on(harness, thredd):
    ids = [harness.command("register_webhook", {"product_id": number}).run()["id"] for number in (1, 2)]
    harness.poll(*harness.offers.feeds)
    assert all(any(f"/{each}/events" in call for call in thredd.calls) for each in ids)


def test_no_webhook_is_registered_without_a_secret(connect):
    with pytest.raises(MissingField, match="webhook.headers"):
        connect(webhook={}).command("register_webhook", PRODUCT).run()


def test_a_webhook_is_not_registered_twice_after_a_lost_reply(harness, thredd):
    thredd.faults.active.append(Fault(kind="lose_reply", path="Webhooks", times=1))
    work = harness.command("register_webhook", PRODUCT)
    for _ in range(2):
        with pytest.raises(Uncertain):
            work.run()
    assert len(thredd.webhooks) == 1


def test_a_webhook_for_the_whole_programme_names_no_product(harness, thredd):
    assert "productId" not in thredd.webhooks[harness.command("register_webhook").run()["id"]]


def test_the_programme_code_can_be_left_out_of_a_registration(connect):
    harness = connect(webhook={"headers": {"x-key": "env:THREDD_WEBHOOK_KEY"}, "send_program_code": False})
    with pytest.raises(Refused, match="programManagerCode"):
        harness.command("register_webhook").run()


def test_more_headers_than_thredd_sends_are_refused_by_name(connect, thredd):
    with pytest.raises(Refused, match="at most 3 of webhook.headers"):
        connect(webhook={"headers": dict.fromkeys("abcd", "env:THREDD_WEBHOOK_KEY")}).command("register_webhook").run()
    assert not thredd.calls


class Listener(Simulator):
    name = "listener"
    heard = None

    def routes(self):
        return [web.post("/in", self.hear)]

    def state(self):
        return {}

    async def hear(self, request):
        self.heard = (request.headers["x-key"], await request.read())
        return web.Response()


def test_the_simulator_is_steered_over_http(connect, url):
    harness, listener = connect(webhook={"id": "portal"}), Listener()
    with Sandbox(listener) as sandbox, httpx.Client(base_url=f"{url}/_sim", trust_env=False) as controls:
        controls.post("/scores", json={"transaction_id": "tx-1", "score": 0.99})
        controls.post("/callback", json={"url": sandbox.url("listener") + "/in", "headers": {"x-key": "k"}})
        assert scoring(harness, payment()).run().score == 0.99
        assert controls.post("/reviews", json={"transaction_id": "tx-1", "status": "risk"}).json() == {
            "statuses": [200]
        }
        assert len(controls.get("/state").json()["scored"]) == 1
    key, body = listener.heard
    assert key == "k"
    assert harness.receive("notifications", body) == harness.poll("notifications")
