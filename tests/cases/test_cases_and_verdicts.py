"""One customer, one case; which verdict stands; and that nothing echoes."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from hub.delivery.feedback import load_feedback_work
from hub.delivery.queue import claim
from hub.domain import Alert, Case, Verdict
from hub.sdk import CaseReport
from sandbox.driver import eventually
from sandbox.mastercard_trace import Holder
from sandbox.thetaray import Activity
from tests.support.hubs import route
from tests.support.scenes import (
    alert,
    break_,
    close_case,
    customer,
    opened_cases,
    payment_to,
    push_activities,
    verdict_on,
)


def subject_starts(word):
    return f"alert.subjects.exists(s, s.actor_id != null && s.actor_id.startsWith('{word}'))"


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {
        "monitoring": shared_stage.connection("thetaray"),
        "scams": shared_stage.connection("thredd"),
        "network": shared_stage.connection("mastercard_trace"),
        "oracle": shared_stage.connection("oracle_ihub"),
        "lucinity": shared_stage.connection("lucinity"),
        "archive": shared_stage.connection("webhook"),
    }
    special = " || ".join(map(subject_starts, ["lucinity", "gather", "unrouted"]))
    routes = [
        route("oracle", when=f"!({special})"),
        route("oracle", when=subject_starts("twice"), name="second-route"),
        route("oracle", when=subject_starts("gather"), name="gathering", gather_seconds=3600),
        route("lucinity", when=f"{subject_starts('lucinity')} || {subject_starts('both')}"),
        route("oracle", on="case.created"),
        route("scams", on="transaction.created"),
        route("archive", on="verdict.recorded"),
    ]
    return shared_stage.set_up(connections, routes).serve()


def raise_at_thetaray(hub, name):
    push_activities(hub, Activity(activity_id=name, customer_id=name, account_id=None))
    return hub.items("/v1/alerts", source_id=f"{name}:rapid_movement")[0]["id"]


def decide(hub, alert_id, outcome, **more):
    return hub.post(f"/v1/alerts/{alert_id}/verdicts", {"outcome": outcome, **more})


def findings(hub, kind, record_id):
    return [each for each in hub.items("/v1/findings", kind=kind, state="open") if record_id in each["record_ids"]]


def polls(hub, simulator, call, count=2):
    before = simulator.calls[call]
    eventually(lambda: simulator.calls[call] >= before + count, f"{count} more of {call}")
    hub.settle()


def test_three_vendors_on_one_customer_make_one_case_and_hear_one_verdict(hub):
    number = customer(hub, "mule")
    push_activities(hub, Activity(activity_id="mule", account_id="mule"))
    hub.post("/v1/transactions", payment_to("mule", "mule-1", remittance="urgent"))
    hub.vendors.trace.add_account_alert(Holder(account=number.lower(), bank="BANKNL2A", score=0.9))
    [case] = eventually(lambda: [each for each in opened_cases(hub, actor_id="mule") if len(each["alert_ids"]) == 3])
    hub.settle()
    assert len(hub.vendors.oracle.cases[case["external_ids"]["oracle"]]["events"]) == 3

    close_case(hub, case, suspicious=True)
    waiting = hub.deliveries(2, kind="verdict", state="dead")
    assert all("typology" in each["note"] for each in waiting)
    hub.post(f"/v1/cases/{case['id']}/verdicts", {"outcome": "suspicious", "typology": "mule"})
    hub.settle()
    assert hub.vendors.thetaray.center.alert("mule")["closes"] == 1
    assert [label["originalTransactionId"] for label in hub.vendors.thredd.labels] == ["mule-1"]
    assert [each["feedback"] for each in hub.vendors.trace.ledger.feedback] == ["ACTIONED_MULE"]
    assert hub.items("/v1/deliveries", state="dead") == []


def test_alerts_at_the_same_moment_and_by_two_routes_open_one_case(hub):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: hub.post("/v1/alerts", alert(f"twice-{n}", actor="twice")), range(6)))
    hub.settle()
    [case] = opened_cases(hub, actor_id="twice")
    assert len(hub.vendors.oracle.cases[case["external_ids"]["oracle"]]["events"]) == 6


def test_a_route_gathers_alerts_until_their_time_is_up(hub):
    for number in range(3):
        hub.post("/v1/alerts", alert(f"gather-{number}", actor="gather"))
    [case] = hub.items("/v1/cases", actor_id="gather")
    [delivery] = hub.items("/v1/deliveries", record_id=case["id"], kind="case")
    assert (len(case["alert_ids"]), delivery["state"], case["external_ids"]) == (3, "pending", {})
    hub.sql("UPDATE deliveries SET due_at = now() WHERE id = %s", [delivery["id"]])
    [case] = opened_cases(hub, actor_id="gather")
    assert len(hub.vendors.oracle.cases[case["external_ids"]["oracle"]]["events"]) == 3


def test_screening_and_monitoring_never_share_a_case_nor_do_namesakes(hub):
    screening = alert("kinds-2", actor="kinds", kind="customer_screening", matches=[{"list_name": "Example list"}])
    hub.post("/v1/alerts", [alert("kinds-1", actor="kinds"), screening, alert("kinds-3", actor="namesake")])
    assert sorted(case["kind"] for case in opened_cases(hub, 2, actor_id="kinds")) == [
        "customer_screening",
        "monitoring",
    ]
    assert len(opened_cases(hub, actor_id="namesake")[0]["alert_ids"]) == 1


def test_a_later_alert_opens_a_linked_case_where_none_can_be_added(hub):
    customer(hub, "lucinity-later")
    for number in (1, 2):
        hub.post("/v1/alerts", alert(f"later-{number}", actor="lucinity-later"))
        cases = opened_cases(hub, number, actor_id="lucinity-later")
    assert [case["follows"] for case in cases] == [None, cases[0]["id"]]


def test_an_alert_that_slips_in_after_the_closure_is_routed_afresh(hub):
    first = hub.post("/v1/alerts", alert("slip-1", actor="slip"))["id"]
    [case] = opened_cases(hub, actor_id="slip")
    break_(hub.vendors.oracle, "slow", path="/event", seconds=1.5, times=1)
    second = hub.post("/v1/alerts", alert("slip-2", actor="slip"))["id"]
    eventually(lambda: len(hub.vendors.oracle.cases[case["external_ids"]["oracle"]]["events"]) == 2)
    close_case(hub, case, suspicious=False)

    assert verdict_on(hub, first)["outcome"] == "not_suspicious"
    _, fresh = opened_cases(hub, 2, actor_id="slip")
    assert (fresh["alert_ids"], fresh["follows"]) == ([second], case["id"])
    assert hub.get(f"/v1/alerts/{second}")["verdict"] is None


def test_an_unknown_status_is_neither_closed_nor_clean(hub):
    alert_id = hub.post("/v1/alerts", alert("odd", actor="odd"))["id"]
    [case] = opened_cases(hub, actor_id="odd")
    hub.vendors.oracle.set_status(case["external_ids"]["oracle"], "XYZ")
    eventually(lambda: hub.get(f"/v1/cases/{case['id']}")["status_code"] == "XYZ")
    assert (hub.get(f"/v1/cases/{case['id']}")["status"], hub.get(f"/v1/alerts/{alert_id}")["verdict"]) == (
        "open",
        None,
    )


def test_the_latest_verdict_by_decision_time_stands_and_an_equal_one_ends_there(hub):
    alert_id = hub.post("/v1/alerts", alert("ranked", actor="unrouted"))["id"]
    decide(hub, alert_id, "suspicious", decided_at="2026-03-02T00:00:00Z")
    decide(hub, alert_id, "not_suspicious", decided_at="2026-03-01T00:00:00Z")
    decide(hub, alert_id, "suspicious", decided_at="2026-03-03T00:00:00Z")
    hub.settle()
    assert len(hub.items(f"/v1/alerts/{alert_id}/verdicts")) == 3
    assert [
        event["data"]["outcome"] for event in hub.vendors.receiver.events() if event["data"]["alert_id"] == alert_id
    ] == ["suspicious"]
    assert len(hub.sql("SELECT 1 FROM audit WHERE action = 'verdict.recorded' AND target = %s", [alert_id])) == 3


def test_a_polled_closure_counts_once_and_does_not_undo_a_later_verdict(hub):
    alert_id = hub.post("/v1/alerts", alert("polled", actor="polled"))["id"]
    [case] = opened_cases(hub, actor_id="polled")
    close_case(hub, case, suspicious=False)
    verdict_on(hub, alert_id)
    hub.post(f"/v1/cases/{case['id']}/verdicts", {"outcome": "suspicious"})
    polls(hub, hub.vendors.oracle, "POST /data-api-service/API/getData/cscasestatusfeedback", 3)
    assert [each["outcome"] for each in hub.items(f"/v1/cases/{case['id']}/verdicts")] == [
        "suspicious",
        "not_suspicious",
    ]
    assert verdict_on(hub, alert_id)["outcome"] == "suspicious"


def test_a_verdict_from_the_source_is_not_sent_back_to_it(hub):
    alert_id = raise_at_thetaray(hub, "unrouted-inside")
    hub.vendors.thetaray.center.close("unrouted-inside", "Suspicious")
    assert verdict_on(hub, alert_id)["connection"] == "monitoring"
    assert hub.items("/v1/deliveries", record_id=alert_id, kind="verdict") == []


def test_a_note_on_a_closed_alert_outranks_no_later_verdict_but_a_new_closure_does(hub):
    center, alert_id = hub.vendors.thetaray.center, raise_at_thetaray(hub, name := "unrouted-noted")
    center.close(name, "Non_Suspicious")
    verdict_on(hub, alert_id)
    decide(hub, alert_id, "suspicious")
    polls(hub, hub.vendors.thetaray, "POST /v1/graphql", 6)
    center.add_note(name, "Archived")
    polls(hub, hub.vendors.thetaray, "POST /v1/graphql", 6)
    assert [each["connection"] for each in hub.items(f"/v1/alerts/{alert_id}/verdicts")] == [None, "monitoring"]
    center.reopen(name)
    center.close(name, "Non_Suspicious")
    eventually(lambda: verdict_on(hub, alert_id)["outcome"] == "not_suspicious")


def test_our_own_write_read_back_is_no_new_verdict_and_a_change_that_cannot_go_is_shown(hub):
    alert_id = raise_at_thetaray(hub, "unrouted-echo")
    decide(hub, alert_id, "not_suspicious")
    eventually(lambda: hub.sql("SELECT 1 FROM verdicts WHERE record_id = %s AND echo", [alert_id]), "the read-back")
    decide(hub, alert_id, "suspicious")
    eventually(lambda: findings(hub, "not_sent", alert_id))
    assert [each["connection"] for each in hub.items(f"/v1/alerts/{alert_id}/verdicts")] == [None, None]
    assert verdict_on(hub, alert_id)["outcome"] == "suspicious"


def test_a_verdict_that_was_overturned_while_its_vendor_was_down_is_never_sent(hub):
    alert_id = raise_at_thetaray(hub, "unrouted-overturned")
    outage = break_(hub.vendors.thetaray, "error", path="/alerts/close")
    decide(hub, alert_id, "suspicious")
    decide(hub, alert_id, "not_suspicious")
    hub.deliveries(record_id=alert_id, kind="verdict", state="skipped")
    outage.times = 0
    hub.settle()
    assert hub.vendors.thetaray.center.alert("unrouted-overturned")["resolution_code"] == "Non_Suspicious"


def test_two_case_managers_that_disagree_are_a_conflict_until_a_person_decides(hub):
    customer(hub, "both")
    alert_id = hub.post("/v1/alerts", alert("both", actor="both"))["id"]
    for case in opened_cases(hub, 2, actor_id="both"):
        close_case(hub, case, suspicious=case["connection"] == "oracle")
    [conflict] = eventually(lambda: findings(hub, "verdict_conflict", alert_id))
    assert conflict["details"] == {"lucinity": "not_suspicious", "oracle": "suspicious"}
    decide(hub, alert_id, "suspicious")
    assert findings(hub, "verdict_conflict", alert_id) == []


def test_a_webhook_before_the_reply_and_one_about_a_foreign_case_are_both_kept(hub):
    controls = hub.vendors.url("lucinity") + "/_sim"
    hub.anyone.post(f"{controls}/callback", json={"url": f"{hub.url}/v1/inbound/lucinity/events", "early": True})
    customer(hub, "lucinity-early")
    hub.post("/v1/alerts", alert("early", actor="lucinity-early"))
    opened_cases(hub, actor_id="lucinity-early")
    eventually(lambda: not hub.sql("SELECT 1 FROM parked WHERE kind = 'case_report'"), "the early report to match")
    assert hub.items("/v1/cases", source="lucinity") == []

    event = hub.anyone.post(f"{controls}/raise_observation", json={"actor_id": "lucinity-early"}).json()["event"]
    assert [case["source_id"] for case in hub.items("/v1/cases", source="lucinity")] == [event["data"]["id"]]


def test_a_submitted_case_goes_to_the_case_manager_with_its_alerts(hub):
    ids = [
        item["id"]
        for item in hub.post("/v1/alerts", [alert(f"own-{n}", actor="unrouted-own") for n in (1, 2)])["items"]
    ]
    own = hub.post(
        "/v1/cases", {"source_id": "own", "alerts": ["own-1", "own-2"], "subject": {"actor_id": "unrouted-own"}}
    )
    [opened] = opened_cases(hub, actor_id="unrouted-own")
    assert (opened["alert_ids"], opened["follows"]) == (ids, own["id"])
    close_case(hub, opened, suspicious=True)
    assert [verdict_on(hub, alert_id)["outcome"] for alert_id in ids] == ["suspicious"] * 2


def test_an_alert_added_to_a_decided_case_does_not_take_its_verdict(hub):
    first, second = (
        hub.post("/v1/alerts", alert(name, actor="unrouted-added"))["id"] for name in ("added-1", "added-2")
    )
    case_id = hub.post("/v1/cases?source=manual", {"source_id": "added", "alerts": ["added-1"], "status": "closed"})[
        "id"
    ]
    hub.post(f"/v1/cases/{case_id}/verdicts", {"outcome": "not_suspicious"})
    hub.post("/v1/cases?source=manual", {"source_id": "added", "alerts": ["added-1", "added-2"], "status": "closed"})
    assert hub.get(f"/v1/alerts/{first}")["verdict"]["outcome"] == "not_suspicious"
    assert hub.get(f"/v1/alerts/{second}")["verdict"] is None


@pytest.mark.parametrize(("names", "cause"), [(["never-sent"], "is not known"), (["mixed"], "in a kyc case")])
def test_a_submitted_case_is_refused_an_alert_that_it_cannot_hold(hub, names, cause):
    hub.post("/v1/alerts", alert("mixed", actor="unrouted-mixed", kind="kyc"))
    reply = hub.api.post("/v1/cases", json={"source_id": "refused", "alerts": names})
    assert reply.status_code == 422 and cause in reply.json()["detail"]
    assert hub.items("/v1/cases", source_id="refused") == []


def test_a_vendors_own_change_is_no_echo_and_overruling_it_is_not_passed_over(hub):
    alert_id = raise_at_thetaray(hub, name := "unrouted-overruled")
    decide(hub, alert_id, "suspicious")
    eventually(lambda: hub.sql("SELECT 1 FROM verdicts WHERE record_id = %s AND echo", [alert_id]), "the read-back")
    hub.vendors.thetaray.center.close(name, "Non_Suspicious")
    eventually(lambda: findings(hub, "verdict_conflict", alert_id))
    decide(hub, alert_id, "suspicious")
    assert eventually(lambda: findings(hub, "not_sent", alert_id))


def test_no_alert_joins_a_delivery_that_may_have_left(hub):
    hub.post("/v1/alerts", alert("doubted-1", actor="gather-doubted"))
    [case] = hub.items("/v1/cases", actor_id="gather-doubted")
    hub.sql("UPDATE deliveries SET in_doubt = 'create_case' WHERE record_id = %s", [case["id"]])
    hub.post("/v1/alerts", alert("doubted-2", actor="gather-doubted"))
    assert len(hub.items("/v1/deliveries", record_id=case["id"], kind="case")) == 2
    hub.sql("DELETE FROM deliveries WHERE record_id = %s", [case["id"]])


def test_a_verdict_that_has_not_left_stays_back_while_its_case_is_reopened(desk):
    desk.receive("source", Alert(source_id="1", subjects=[{"actor_id": "ann"}]))
    desk.deliver()
    [case], source = desk.find("case"), desk.hub.config.connections["source"]
    closure = {"status": "closed", "verdict": Verdict(outcome="not_suspicious")}
    for report in (closure, {"status": "open"}):
        desk.receive("desk", CaseReport(case=case.id, observed_at=datetime.now(UTC), **report))
    with desk.hub.unit("bank-a") as unit:
        [work] = load_feedback_work(unit, source, claim(unit, source, 10))
    assert "reopened" in work.reason


def test_saying_that_a_submitted_case_is_open_reopens_it_once(desk):
    case_id, states = desk.send(Case(source_id="own")), []
    for _ in range(2):
        desk.decide("case", case_id, "not_suspicious")
        desk.send(Case(source_id="own", status="open"))
        states.append(desk.get("case", case_id).state)
    assert states == ["reopened", "closed"]


def test_a_case_managers_inconclusive_does_not_displace_a_suspicion_in_silence(desk):
    alert_id = desk.alert("1", actor_id="ann")
    desk.deliver()
    desk.decide("case", case_id := desk.case_of(alert_id).id, "suspicious")
    closure = {"status": "closed", "verdict": Verdict(outcome="inconclusive")}
    desk.receive("desk", CaseReport(case=case_id, observed_at=datetime.now(UTC), **closure))
    assert (desk.outcome(alert_id), len(desk.findings("verdict_conflict"))) == ("inconclusive", 1)
