"""A vendor on trial is asked and recorded, decides nothing, opens no case, and can be compared."""

import pytest

from sandbox.driver import eventually
from sandbox.thetaray import Activity
from tests.screening.support import (
    SANCTIONS_CHECK,
    answered,
    current,
    decide_alert,
    payment,
    play,
    sanctions_requests,
    screen,
    statuses,
    thetaray_calls_back,
)
from tests.support.scenes import push_activities


def alerts_on(hub, record):
    return hub.items("/v1/alerts", transaction_id=record["source_id"])


def goes_nowhere(hub, alert):
    sent = hub.sql("SELECT 1 FROM deliveries WHERE record_id = %s AND kind <> 'verdict'", [alert["id"]])
    return (alert["routing"], alert["case_ids"], sent) == ("shadow", [], [])


@pytest.mark.parametrize("pushed_first", [True, False])
def test_a_shadow_is_not_awaited_and_its_alert_goes_nowhere_however_it_comes(hub, trouble, pushed_first):
    trouble.cause(SANCTIONS_CHECK, record := payment(sanctioned=True), "late")
    reply = screen(hub, record, "trial")
    assert (reply["decision"], statuses(reply), reply["answers"][1]["shadow"]) == ("release", ["clean", "late"], True)
    [request_id] = eventually(lambda: sanctions_requests(hub, record))
    thetaray_calls_back(hub, "trial")

    if not pushed_first:
        trouble.lift(record)
        answered(hub, reply)
    assert play(hub, "thetaray", "screening/externalise", {"request_id": request_id})["status"] == 200
    trouble.lift(record)
    answered(hub, reply)
    assert play(hub, "thetaray", "screening/decide", {"request_id": request_id, "decision": "block"})["status"] == 200

    [alert], later = alerts_on(hub, record), current(hub, reply)
    assert goes_nowhere(hub, alert)
    assert alert["verdict"]["action"] == "block"
    assert (later["decision"], later["alert_ids"], later["answers"][1]["alert_ids"]) == ("release", [], [alert["id"]])
    assert hub.get(f"/v1/transactions/{reply['record_id']}")["verdict"] is None


def test_a_routes_shadow_opens_no_case(hub):
    hub.post("/v1/transactions", record := payment(sanctioned=True, purpose="tried"))
    [alert] = eventually(lambda: alerts_on(hub, record))

    assert goes_nowhere(hub, alert)


def test_the_same_connections_monitoring_alerts_still_open_cases(hub):
    answered(hub, screen(hub, record := payment(), "trial"))
    push_activities(hub, Activity(activity_id="live", transactions=[record["source_id"]]), connection="trial")

    [alert] = alerts_on(hub, record)
    assert (alert["routing"], len(alert["case_ids"])) == ("routed", 1)


def test_two_vendors_are_compared_on_the_payments_that_both_answered(hub):
    def run(outcome=None, **how):
        reply = answered(hub, screen(hub, payment(**how), "compared"))
        if outcome:
            decide_alert(hub, reply["alert_ids"][0], outcome)

    run()
    run("suspicious", sanctioned=True, scam=True)
    run("suspicious", sanctioned=True)
    run("not_suspicious", sanctioned=True)
    run(scam=True)
    screen(hub, payment(sanctioned=True), "both")
    found = hub.get("/v1/comparison", a="sanctions", b="scam-trial")

    assert (found["compared"], found["both_hit"], found["agreement"]) == (5, 1, 0.4)
    counts = ("service", "hits", "alert_rate", "only_hits", "confirmed", "cleared", "missed", "precision")
    assert [found["a"][name] for name in counts] == ["sanctions.screening", 3, 0.6, 2, 2, 1, 0, 0.666667]
    assert [found["b"][name] for name in counts] == ["scam-trial.scoring", 2, 0.4, 1, 1, 0, 1, 1]
    assert 0 <= found["a"]["median_ms"] <= found["a"]["p99_ms"]

    nothing = hub.get("/v1/comparison", a="sanctions", b="scam-trial", until="2020-01-01T00:00:00Z")
    assert (nothing["compared"], nothing["agreement"], nothing["a"]["precision"]) == (0, None, None)


def test_a_comparison_names_a_service_that_does_not_screen(hub):
    reply = hub.api.get("/v1/comparison?a=sanctions&b=oracle")
    assert (reply.status_code, reply.json()["detail"][:21]) == (422, "b: oracle cannot take")
