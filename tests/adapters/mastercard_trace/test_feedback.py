from datetime import timedelta

import pytest

from hub.domain import Alert, Network, Verdict
from hub.domain.merge import overlay
from hub.sdk import MissingField, NotSent, OutcomeUnknown, Sent, Uncertain
from sandbox.faults import Fault
from tests.adapters.mastercard_trace.story import (
    BANK_A,
    FIRST_PAYMENT,
    MULE,
    NEXT,
    PAID_AT,
    VICTIM,
    dispersion,
    held,
    poll_all,
)

IS_MULE = Verdict(outcome="suspicious", typology="mule", note="for our eyes only", decided_at=PAID_AT)
IS_CLEAN = Verdict(outcome="not_suspicious", decided_at=PAID_AT + timedelta(days=1))
IS_SCAM = Verdict(outcome="suspicious", typology="scam")
UNSURE = Verdict(outcome="inconclusive")


@pytest.fixture
def network(trace, harness):
    network = trace.add_network(dispersion(victim_score=0.1))
    poll_all(harness)
    return network


@pytest.fixture
def mule(harness, network):
    return held(harness, network["accountAlerts"][1])


def labels(trace):
    return [each["feedback"] for each in trace.state()["feedback"]]


def cut_down(harness, network, number):
    """One institution's copy of a network alert, as a central bank hands it out."""
    whole = held(harness, network).record
    own = tuple(account for account in whole.network.accounts if account.source_id == number)
    return harness.store(Alert(source_id=whole.source_id, kind=whole.kind, network=Network(accounts=own)), "shared")


def test_each_type_of_alert_quotes_its_own_entity(trace, harness, network):
    alerts = network["accountAlerts"][1], network["transactionAlerts"][0], network
    for alert in alerts:
        assert isinstance(harness.feedback(held(harness, alert), IS_MULE).run(), Sent)
    assert [(each["alertType"], each["alertID"], each["entityID"]) for each in trace.state()["feedback"]] == [
        ("ACCOUNT_ALERT", alerts[0]["id"], MULE),
        ("TRANSACTION_ALERT", alerts[1]["id"], FIRST_PAYMENT),
        ("NETWORK_ALERT", network["id"], network["networkID"]),
    ]
    assert network["decisionDate"] == "2025-03-01T09:30:00.000Z"


@pytest.mark.parametrize(
    ("verdict", "previous", "sent", "needs_attention"),
    [
        (IS_MULE, None, ["ACTIONED_MULE"], None),
        (IS_CLEAN, None, ["CONFIRMED_LEGITIMATE"], None),
        (IS_CLEAN, IS_MULE, ["CONFIRMED_LEGITIMATE"], None),
        (IS_SCAM, None, [], False),
        (UNSURE, None, [], False),
        (IS_MULE, IS_MULE, [], False),
        (UNSURE, IS_MULE, [], True),
        (IS_SCAM, IS_CLEAN, [], True),
    ],
)
def test_labels(trace, harness, mule, verdict, previous, sent, needs_attention):
    result = harness.feedback(mule, verdict, previous=previous).run()
    assert (labels(trace), getattr(result, "needs_attention", None)) == (sent, needs_attention)


def test_suspicious_alone_waits_unless_the_connection_says_it_is_enough(trace, connect, harness, network, mule):
    with pytest.raises(MissingField, match="typology"):
        harness.feedback(mule, Verdict(outcome="suspicious")).run()
    lenient = connect(suspicious_is_mule=True)
    lenient.feedback(lenient.store(mule.record), Verdict(outcome="suspicious")).run()
    assert labels(trace) == ["ACTIONED_MULE"]


def test_only_the_cases_own_subject_is_labelled(trace, harness, mule):
    assert isinstance(harness.feedback(mule, IS_MULE, on_case_subject=False).run(), NotSent)
    assert labels(trace) == []


def test_a_victim_is_never_labelled(trace, harness, network):
    for alert in (held(harness, network["accountAlerts"][0]), cut_down(harness, network, VICTIM)):
        assert "victim" in harness.feedback(alert, IS_MULE).run().reason
    assert labels(trace) == []


def test_another_banks_account_is_never_labelled(trace, connect, network):
    harness = connect(bics=(BANK_A,))
    poll_all(harness)
    for alert in (network["accountAlerts"][2], network["transactionAlerts"][1]):
        assert "another bank" in harness.feedback(held(harness, alert), IS_CLEAN).run().reason
    assert labels(trace) == []


def test_a_cut_down_copy_of_a_network_can_be_labelled(trace, harness, network):
    harness.feedback(cut_down(harness, network, MULE), IS_MULE).run()
    assert network["mostRecentFeedback"] == "ACTIONED_MULE"


def test_an_alert_without_an_id_takes_no_feedback(trace, harness):
    trace.add_network(dispersion(numbered=False))
    harness.poll("transactions")
    [alert] = [each for each in harness.stored(Alert) if "id" not in each.record.extra]
    assert "no id" in harness.feedback(alert, IS_MULE).run().reason


@pytest.mark.parametrize(
    "fault", [{"kind": "lose_reply"}, {"kind": "error_after_work"}, {"kind": "error", "status": 502}]
)
def test_an_unknown_outcome_is_looked_up(trace, harness, mule, fault):
    harness.feedback(mule, IS_MULE).run()
    trace.faults.active.append(Fault(path="/feedback", times=1, **fault))
    work = harness.feedback(mule, IS_CLEAN, previous=IS_MULE)
    with pytest.raises(OutcomeUnknown):
        work.run()
    work.run()
    assert labels(trace) == ["ACTIONED_MULE", "CONFIRMED_LEGITIMATE"]


def test_a_later_decision_hides_the_outcome(trace, harness, mule):
    trace.faults.active.append(Fault(kind="lose_reply", times=1))
    work = harness.feedback(mule, IS_MULE)
    with pytest.raises(OutcomeUnknown):
        work.run()
    harness.feedback(mule, IS_CLEAN).run()
    with pytest.raises(Uncertain):
        work.run()
    assert len(labels(trace)) == 2


def test_feedback_read_back_is_no_verdict_and_its_children_are_new_alerts(harness, mule):
    harness.feedback(mule, IS_MULE).run()
    items = harness.poll("accounts")
    assert {type(item) for item in items} == {Alert}
    [child] = [alert for alert in items if "parentAlertID" in alert.extra]
    assert (child.extra["parentAlertID"], child.primary_subject.account_number) == (mule.record.extra["id"], NEXT)


def test_a_payer_who_may_be_the_victim_gets_no_network_labelled(trace, connect, network):
    harness = connect(bics=("CCCCNL2A",))
    bare = network["transactionAlerts"][0] | {"generation": None, "sourceBankID": "CCCCNL2A"}
    thin = network | {"transactionAlerts": [bare], "accountAlerts": [], "sourceTxnID": None}
    assert harness.receive("networks", {"alerts": [thin]})[0].primary_subject is None
    assert "under suspicion" in harness.feedback(held(harness, network), IS_MULE).run().reason
    assert labels(trace) == []


def test_a_verdict_on_one_account_does_not_label_a_network_that_has_grown(trace, harness, network):
    early = network | {"transactionAlerts": network["transactionAlerts"][:1], "accountAlerts": []}
    first, later = (harness.receive("networks", {"alerts": [copy]})[0] for copy in (early, network))
    grown = Alert.model_validate(overlay(first.model_dump(mode="json"), later.model_dump(mode="json")))
    assert "several" in harness.feedback(harness.store(grown, "network"), IS_CLEAN).run().reason
    assert labels(trace) == []
