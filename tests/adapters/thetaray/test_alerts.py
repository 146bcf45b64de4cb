from datetime import UTC, datetime

import httpx
import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

from adapters.thetaray.wire import activity_alert_id, activity_and_risk
from hub.domain import Alert, Subject, Verdict
from hub.sdk import MissingField, NotSent, OutcomeUnknown, Refused, Rejected, Sent, Throttled
from hub.sdk.testing import check_contract
from sandbox.faults import Fault
from sandbox.thetaray import Activity
from sandbox.thetaray.investigation.activities import message

ACTIVITY = Activity(activity_id="a-1", account_id=4711, customer_id="007", transactions=[11, "012"])
SHAPES = ["array", "object", "externalised", "externalised_nested"]
CLEAN, SUSPICIOUS = Verdict(outcome="not_suspicious"), Verdict(outcome="suspicious", note="Mule")


@pytest.fixture
def alert(harness, sim):
    harness.receive("alerts", sim.center.raise_alerts([ACTIVITY]))
    return harness.stored(Alert)[0]


def test_contract(harness):
    check_contract(harness, [("alerts", message([ACTIVITY], shape)) for shape in ("array", "externalised")])


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_alert(harness, url, shape):
    [alert] = harness.receive("alerts", message([ACTIVITY], shape))
    assert (alert.source_id, alert.score) == ("a-1:rapid_movement", 0.9)
    assert alert.subjects == (Subject(account_id="4711", actor_id="007"),)
    assert alert.raised_at == datetime(2026, 2, 28, 23, tzinfo=UTC)
    assert alert.url == f"{url}/#/investigation-center/alert/a-1/rapid_movement"


def test_traces_are_payments_and_ranked_features_are_reasons(alert):
    assert alert.record.transactions == ("11", "012")
    assert [(reason.text, reason.weight) for reason in alert.record.reasons[1:]] == [
        ("Unusual", None),
        ("Anomaly score 0.61", 0.61),
        ("outflow_ratio = 0.98", 880),
    ]


def test_two_risks_are_two_alerts_and_a_bad_item_falls_alone(harness):
    first, second = message([ACTIVITY, ACTIVITY.model_copy(update={"risk_id": "cash"})])
    one, bad, two = harness.receive("alerts", [first, {"alertedActivityId": "a-2"}, second])
    assert (one.source_id, two.source_id) == ("a-1:rapid_movement", "a-1:cash")
    assert bad == Rejected("alert 2", "risk: Field required")


def test_odd_values_do_not_lose_the_alert(harness):
    odd = {"alertedActivityId": 7, "occurredOnDate": "March", "primaryKeySet": {"iban": "x"}}
    [alert] = harness.receive("alerts", odd | {"risk": {"id": 1, "severity": 250, "conditions": None}})
    assert (alert.source_id, alert.score, alert.raised_at, len(alert.warnings)) == ("7:1", None, None, 2)


def test_key_names_are_a_setting_and_other_entities_are_related(connect):
    body = ACTIVITY.distributed() | {"primaryKeySet": {"konto": 1}, "primaryEntitiesList": [{"konto": 1}, {"konto": 2}]}
    [alert] = connect(subject_keys={"account": ["konto"]}).receive("alerts", body)
    assert alert.subjects == (Subject(account_id="1"), Subject(role="related", account_id="2"))


@given(st.text("a:/%é ", min_size=1), st.text("a:/%é ", min_size=1))
def test_an_alert_id_keeps_its_two_parts_apart(activity, risk):
    assert activity_and_risk(activity_alert_id(activity, risk)) == (activity, risk)


@pytest.mark.parametrize(("verdict", "code"), [(CLEAN, "Non_Suspicious"), (SUSPICIOUS, "Suspicious")])
def test_a_verdict_closes_the_alert(harness, sim, alert, verdict, code):
    assert harness.feedback(alert, verdict).run() is None
    held = sim.center.alert("a-1")
    assert (held["state"], held["resolution_code"]) == ("state_closed", code)


def test_after_a_lost_reply_the_resolution_is_unverified(harness, sim, alert):
    sim.faults.active.append(Fault(kind="lose_reply", path="close", times=1))
    work = harness.feedback(alert, CLEAN)
    with pytest.raises(OutcomeUnknown):
        work.run()
    result = work.run()
    assert isinstance(result, Sent) and "unverified" in result.note
    assert sim.center.alert("a-1")["closes"] == 1


def test_throttling_and_a_refused_token_are_survived(harness, sim, alert):
    sim.faults.active.append(Fault(kind="throttle", path="close", times=1))
    work = harness.feedback(alert, CLEAN)
    with pytest.raises(Throttled):
        work.run()
    sim.center.tokens.expire()
    assert work.run() is None
    assert sim.calls["POST /ic-be/api/security/login"] == 2


@pytest.mark.parametrize("earlier", [{"previous": CLEAN}, {"reported": (CLEAN,)}])
def test_a_changed_verdict_needs_attention(harness, sim, alert, earlier):
    assert harness.feedback(alert, SUSPICIOUS, **earlier).run().needs_attention
    assert not harness.feedback(alert, CLEAN, **earlier).run().needs_attention
    assert not sim.calls


def test_no_resolution_code_is_invented(connect):
    harness = connect(resolution_codes=None)
    harness.receive("alerts", message([ACTIVITY]))
    [alert] = harness.stored(Alert)
    assert isinstance(harness.feedback(alert, Verdict(outcome="inconclusive")).run(), NotSent)
    with pytest.raises(MissingField, match="resolution_codes.suspicious"):
        harness.feedback(alert, SUSPICIOUS).run()


def test_an_alert_unknown_to_thetaray_is_refused(harness):
    harness.receive("alerts", message([ACTIVITY]))
    with pytest.raises(Refused, match="Alert not found"):
        harness.feedback(harness.stored(Alert)[0], CLEAN).run()


def test_the_controls_raise_and_close_an_alert(url):
    assert httpx.post(f"{url}/_sim/alerts", json={"alerts": [{"activity_id": "a-9"}]}).json()["status"] is None
    httpx.post(f"{url}/_sim/alerts/close", json={"activity_id": "a-9", "code": "Suspicious"}).raise_for_status()
    assert httpx.get(f"{url}/_sim/state").json()["alerts"]["000001"]["resolution_code"] == "Suspicious"
    assert httpx.post(f"{url}/_sim/alerts", json={"alerts": [{"severty": 1}]}).status_code == 400


@pytest.mark.parametrize("evaluation", [{"features": [{"rank": "first"}]}, {"evaluationSteps": []}, "none"])
def test_an_unreadable_evaluation_is_only_a_warning(harness, evaluation):
    [alert] = harness.receive("alerts", ACTIVITY.distributed() | {"evaluation": evaluation})
    assert (alert.score, alert.warnings) == (0.9, ("evaluation could not be read",))


def test_an_externalised_alert_may_have_text_for_its_severity_and_entities(harness):
    request = {"alertedActivityId": "a-1", "primaryKeySet": {"account_id": "1"}}
    beside = {"risk": {"id": "r", "severity": ""}, "primaryEntitiesList": '[{"account_id": 2}]'}
    [alert] = harness.receive("alerts", {"data": [{"alertRequest": request, **beside}]})
    assert (alert.score, [subject.account_id for subject in alert.subjects]) == (None, ["1", "2"])


@pytest.mark.parametrize("quote", ["'", "\u2018", "\\u2018", "\\u0027", '\\"'])
def test_already_closed_is_recognised_however_it_is_quoted(request, monkeypatch, sim, quote):
    async def closed(_):
        return web.Response(status=400, text=f'{{"message": {{"error": "7 is already in {quote}state_closed"}}}}')

    monkeypatch.setattr(sim.center, "_close", closed)
    harness, alert = request.getfixturevalue("harness"), request.getfixturevalue("alert")
    assert isinstance(harness.feedback(alert, CLEAN).run(), Sent)


def test_a_severity_in_words_costs_only_the_score(harness):
    activity = ACTIVITY.distributed()
    activity["risk"]["severity"] = "High"
    [alert] = harness.receive("alerts", activity)
    assert (alert.score, alert.warnings) == (None, ("risk.severity is not between 0 and 100",))
