from datetime import date
from decimal import Decimal

import pytest

from hub.domain import Alert
from hub.sdk import AlertVerdict, Answer, Rejected, Uncertain
from hub.sdk.testing import check_contract
from sandbox.thetaray import SUSPECT_AMOUNT, Activity
from tests.adapters.thetaray.support import ask, lose_reply, of_type, payment, play

SUSPECT = payment(amount=SUSPECT_AMOUNT)


def test_contract(harness, url):
    ask(harness, SUSPECT, "rules").run()
    samples = [("risk_changes", play(url, "risk/classify", customer_id="7", shape=s)) for s in ("single", "by_risk")]
    samples.append(("rule_decisions", play(url, "rules/decide", transaction_id="tx-1", code="Suspicious")))
    samples.append(("rule_replies", {"transaction": "1", "at": "2026-03-01T10:00:00Z", "risks": [{"severity": 5}]}))
    check_contract(harness, samples)


def test_a_rule_match_is_an_alert_on_the_payment(harness, sim):
    assert ask(harness, payment("tx-0"), "rules").run() == Answer(hit=False)
    assert ask(harness, SUSPECT, "rules").run() == Answer(True, 0.8, ("Just under the threshold",))
    [alert] = harness.items
    assert (alert.source_id, alert.transactions) == ("rule/tx-1", ("tx-1",))
    assert sim.rules.evaluated[0]["amount"] == Decimal("120.50")


def test_a_rule_match_that_is_distributed_too_is_one_alert(harness):
    ask(harness, SUSPECT, "rules").run()
    copy = Activity().distributed() | {"evaluationFlowId": "real_time", "primaryKeySet": {"transaction_id": "tx-1"}}
    harness.receive("alerts", copy)
    assert len(harness.stored(Alert)) == 1


@pytest.mark.parametrize(("supplied", "hit"), [("no match", False), ("match", True), (None, True)])
def test_a_lost_evaluation_waits_for_an_operator(harness, sim, supplied, hit):
    lose_reply(sim, "evaluate")
    work = ask(harness, payment(), "rules")
    with pytest.raises(Uncertain):
        work.run()
    work.progress.steps[work.progress.in_doubt], work.progress.in_doubt = supplied, None
    assert (work.run().hit, len(harness.stored(Alert)), len(sim.rules.evaluated)) == (hit, int(hit), 1)


@pytest.mark.parametrize(("code", "action"), [("Non_Suspicious", "release"), ("Suspicious", "block"), ("Other", None)])
def test_the_callback_in_both_spellings(harness, url, code, action):
    ask(harness, SUSPECT, "rules").run()
    sample = play(url, "rules/decide", transaction_id="tx-1", code=code)
    table = {"primary_keys": {"transaction_id": "tx-1"}, "alert_id": "900001", "alert_resolution": code}
    for message in (sample, table):
        [found] = of_type(harness.receive("rule_decisions", message), AlertVerdict)
        assert (found.alert, found.verdict.action, found.verdict.code) == ("rule/tx-1", action, code)


@pytest.mark.parametrize(
    ("shape", "expected"), [("single", {"overall": "High"}), ("by_risk", {"overall": "H", "sanctions": "H"})]
)
def test_both_shapes_become_assessments(harness, url, shape, expected):
    items = harness.receive("risk_changes", play(url, "risk/classify", customer_id="007", shape=shape, analyst="bea"))
    assert {item.assessment.type: item.assessment.rating for item in items} == expected
    first = items[0]
    assert (first.actor, first.assessment.score, first.assessment.assessed_by) == ("007", 0.85, "vendor")
    assert first.previous_rating in ("Low", "L")
    assert first.assessment.note.endswith("Reclassified by bea.")


@pytest.mark.parametrize(
    ("order", "text", "day"),
    [
        (None, "03/04/2026", None),
        (None, "13/04/2026", date(2026, 4, 13)),
        ("mdy", "03/04/2026", date(2026, 3, 4)),
        ("dmy", "03/04/2026 09:30:00", date(2026, 4, 3)),
        ("dmy", "timestamp", None),
    ],
)
def test_a_date_is_never_guessed_and_a_bad_customer_falls_alone(connect, order, text, day):
    customers = [{"customer_id": 1, "risk_classification": "Low"}, {"customer_id": 2}]
    harness = connect(risk_assessment={"date_order": order})
    good, bad = harness.receive("risk_changes", {"execution_date": text, "customers": customers})
    assert (good.assessment.assessed_at and good.assessment.assessed_at.date()) == day
    assert bad == Rejected("customer 2", "has no risk classification")
