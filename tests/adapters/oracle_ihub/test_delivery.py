import httpx
import pytest

from hub.sdk import CaseClosed, NotAdded, Refused, Throttled, Unavailable, Uncertain
from sandbox.faults import Fault
from sandbox.simulator import reply
from tests.adapters.oracle_ihub.rig import EVENT_CALL, STATUS_CALL, alert


def settle(work, result):
    """As an operator does who has found the case in Oracle."""
    work.progress.steps[work.progress.in_doubt], work.progress.in_doubt = result, None


def answering(monkeypatch, oracle, body, status=200):
    async def canned(request):
        return reply(body, status)

    monkeypatch.setattr(oracle, "_take_events", canned)


@pytest.mark.parametrize("kind", ["lose_reply", "error_after_work"])
def test_a_case_whose_reply_is_lost_is_not_made_again(rig, oracle, kind):
    rig.fault(kind)
    work = rig.opening(rig.file())
    for _ in range(2):
        with pytest.raises(Uncertain):
            work.run()
    assert (len(oracle.cases), oracle.calls[EVENT_CALL]) == (1, 1)


@pytest.mark.parametrize("supplied", ["CA1001", "1001", " ca1001 ", 1001])
def test_an_operator_may_give_the_case_id_in_either_form(rig, oracle, supplied):
    rig.fault("lose_reply")
    work = rig.opening(rig.file())
    with pytest.raises(Uncertain):
        work.run()
    settle(work, supplied)
    assert (work.run(), len(oracle.cases)) == ("CA1001", 1)


def test_a_case_settled_without_an_id_is_a_finding(rig):
    rig.fault("lose_reply")
    work = rig.opening(rig.file())
    with pytest.raises(Uncertain):
        work.run()
    settle(work, None)
    assert work.run() is None
    assert [finding.kind for finding in rig.harness.items] == ["case_without_id"]


@pytest.mark.parametrize(
    ("kind", "path", "error"),
    [("error", "/event", Unavailable), ("throttle", "/event", Throttled), ("lose_reply", "/token", Unavailable)],
)
def test_a_call_that_did_nothing_is_simply_made_again(rig, oracle, kind, path, error):
    rig.fault(kind, path)
    work = rig.opening(rig.file())
    with pytest.raises(error):
        work.run()
    assert (work.run(), len(oracle.cases)) == ("CA1001", 1)


def test_a_refused_token_is_renewed(rig, oracle):
    rig.open()
    oracle.revoke_tokens()
    assert rig.open(alert("a-2")).external_id == "CA1002"
    assert oracle.calls["POST /oauth2/v1/token"] == 2


def test_the_simulator_shows_an_event_that_was_sent_twice(rig, oracle):
    rig.open()
    rig.open()
    assert (len(oracle.cases), list(oracle.state()["repeated_events"].values())) == (2, [2])


def test_an_event_that_already_exists_leaves_the_outcome_unknown(rig, oracle):
    oracle.switches.refuse_repeats = True
    rig.open()
    with pytest.raises(Uncertain, match="already has"):
        rig.open()
    assert len(oracle.cases) == 1


@pytest.mark.parametrize(
    ("body", "status", "error"),
    [
        ({"STATUS": "FAILED", "MESSAGE": "Event lookup entry already exists."}, 200, Uncertain),
        ({"STATUS": "ERROR", "message": "unknown jurisdiction"}, 200, Refused),
        ({"STATUS": "ERROR", "message": "unknown jurisdiction"}, 400, Refused),
        ({"CaseList": [], "RunSkey": 3}, 200, Uncertain),
        ("<html>", 200, Uncertain),
    ],
)
def test_a_reply_without_a_case_is_never_a_success(request, monkeypatch, oracle, body, status, error):
    answering(monkeypatch, oracle, body, status)
    with pytest.raises(error):
        request.getfixturevalue("rig").open()


@pytest.mark.parametrize("made", [{"CaseID": 52}, {"CaseId": "52"}, {"Case InternalId": "CA52", "EventCode": [9]}])
def test_each_spelling_of_the_case_id_is_read(request, monkeypatch, oracle, made):
    answering(monkeypatch, oracle, {"CaseList": [made]})
    assert request.getfixturevalue("rig").open().external_id == "CA52"


def test_events_without_promotion_make_no_case(connect, oracle):
    rig = connect(promote=False)
    assert rig.opening(rig.file()).run() is None
    assert (oracle.cases, [event["case"] for event in oracle.events]) == ({}, [None])
    assert rig.harness.service("cases").extend is None


def test_extending_can_be_turned_off(connect):
    harness = connect(extend_cases=False).harness
    assert harness.service("cases").extend is None
    assert "extend_case" not in [operation.name for operation in harness.adapter.operations_in_use()]


def test_a_later_alert_joins_the_open_case(rig, oracle):
    assert rig.extending(rig.open()).run() is True
    [case] = oracle.cases.values()
    assert len(case["events"]) == 2 and "Alert a-2" in case["comments"][0]
    assert (oracle.calls[STATUS_CALL], rig.harness.memory) == (2, {})


def test_a_closed_case_takes_no_alert(rig, oracle):
    case = rig.open()
    oracle.set_status(case.external_id, "CCFP")
    with pytest.raises(CaseClosed):
        rig.extending(case).run()
    assert len(oracle.events) == 1


def test_a_case_that_closes_during_an_outage_takes_no_alert(rig, oracle):
    work = rig.extending(rig.open())
    rig.fault("error")
    with pytest.raises(Unavailable):
        work.run()
    oracle.set_status("CA1001", "CCFP")
    with pytest.raises(CaseClosed):
        work.run()


def test_an_alert_that_may_be_in_a_closed_case_is_not_said_to_have_stayed_out(rig, oracle):
    work = rig.extending(rig.open())
    rig.fault("lose_reply")
    with pytest.raises(Uncertain):
        work.run()
    oracle.set_status("CA1001", "CCFP")
    with pytest.raises(Uncertain):
        work.run()
    settle(work, "1001")
    assert (work.run(), len(oracle.events)) == (False, 2)


def test_an_alert_that_joined_too_late_can_open_a_case_of_its_own(rig, oracle):
    oracle.switches.refuse_repeats = True
    rig.extending(rig.open(), alert("a-2")).run()
    assert rig.open(alert("a-2")).external_id == "CA1002"


def test_a_case_in_an_unknown_status_is_sent_no_alert(rig, oracle):
    case = rig.open()
    oracle.set_status(case.external_id, "PARKED")
    with pytest.raises(NotAdded):
        rig.extending(case).run()
    assert len(oracle.events) == 1


def test_events_that_land_in_another_case_are_a_finding(rig, oracle):
    oracle.switches.ignore_case_id = True
    with pytest.raises(NotAdded):
        rig.extending(rig.open()).run()
    assert [(finding.kind, finding.key) for finding in rig.harness.items] == [("case_not_extended", "CA1002")]


def test_the_simulator_is_driven_over_http(rig, oracle):
    rig.open()
    with httpx.Client(base_url=f"{rig.harness.adapter.settings.url}/_sim/", trust_env=False) as controls:
        controls.post("cases/CA1001/status", json={"code": "INV"}).raise_for_status()
        controls.post("switches", json={"refuse_repeats": True}).raise_for_status()
        assert controls.post("cases/CA1/status", json={"code": "INV"}).status_code == 404
        assert [case["status"] for case in controls.get("state").json()["cases"]] == ["INV"]
    assert oracle.switches.refuse_repeats


def test_while_oracle_cannot_be_reached_at_all_an_alert_waits_for_its_own_case(rig, oracle):
    work = rig.extending(rig.open())
    oracle.revoke_tokens()
    oracle.faults.active.append(Fault(kind="error", path="/oauth2", times=1))
    with pytest.raises(Unavailable):
        work.run()
    assert work.run() is True
