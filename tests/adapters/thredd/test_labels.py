import asyncio

import pytest

from hub.domain import Alert, Verdict
from hub.sdk import Finding, MissingField, NotSent, NotYet, Refused, Sent, Task, Throttled, Unavailable, Uncertain
from hub.sdk.testing import _MemoryContext
from sandbox.faults import Fault
from tests.adapters.thredd.support import ON_US, payment, scoring, settle

SCAM = Verdict(outcome="suspicious", typology="scam")
BY_COMMAND = {"transaction": "tx-1", "typology": "scam"}


def flagged(harness, **changes):
    scoring(harness, payment(remittance="urgent", **changes)).run()
    return harness.stored(Alert)[0]


def test_a_label_repeats_the_original_values_even_of_a_declined_payment(harness, thredd):
    alert = flagged(harness, extra={"thredd": {"deviceId": "d-1"}})
    details = {"thredd": {"label": {"authorizationIndicator": False}}}
    harness.store(payment(status="rejected", amount={"value": "1", "currency": "EUR"}, extra=details))
    assert harness.feedback(alert, SCAM).run() == Sent("labelled as Scam")
    [label], [original] = thredd.labels, thredd.scored
    assert (label["originalAmount"], label["originalEventTime"]) == (original["amount"], original["eventTime"])
    assert (label["deviceId"], label["confirmedRisk"], label["authorizationIndicator"]) == ("d-1", True, False)


@pytest.mark.parametrize(
    ("settings", "outcome", "typology", "expected"),
    [
        ({}, "suspicious", "fraud", ["Fraud"]),
        ({}, "suspicious", "mule", ["Scam"]),
        ({"mule_counts_as": "fraud"}, "suspicious", "mule", ["Fraud"]),
        ({"mule_counts_as": "nothing"}, "suspicious", "mule", []),
        ({}, "suspicious", "sanctions", []),
        ({}, "not_suspicious", "scam", []),
        ({}, "inconclusive", "scam", []),
    ],
)
def test_only_fraud_and_scam_are_labelled(connect, thredd, settings, outcome, typology, expected):
    harness = connect(**settings)
    result = harness.feedback(flagged(harness), Verdict(outcome=outcome, typology=typology)).run()
    assert [label["returnType"] for label in thredd.labels] == expected
    assert isinstance(result, Sent) if expected else not result.needs_attention


def test_a_verdict_without_a_typology_waits(harness):
    with pytest.raises(MissingField, match="typology"):
        harness.feedback(flagged(harness), Verdict(outcome="suspicious")).run()


@pytest.mark.parametrize(
    ("later", "attention"),
    [
        (Verdict(outcome="suspicious", typology="mule"), False),
        (Verdict(outcome="suspicious"), False),
        (Verdict(outcome="suspicious", typology="fraud"), True),
        (Verdict(outcome="not_suspicious"), True),
        (Verdict(outcome="inconclusive"), True),
    ],
)
def test_a_label_goes_once_and_a_change_needs_attention(harness, thredd, later, attention):
    alert = flagged(harness)
    harness.feedback(alert, SCAM).run()
    assert harness.feedback(alert, later, previous=SCAM).run().needs_attention is attention
    assert len(thredd.labels) == 1


def test_a_risk_that_thredd_once_reported_is_never_labelled(harness, thredd):
    reported = (Verdict(outcome="suspicious"), Verdict(outcome="not_suspicious"))
    assert "count twice" in harness.feedback(flagged(harness), SCAM, reported=reported).run().reason
    assert not thredd.labels


@pytest.mark.parametrize(("status", "sent"), [("risk", False), ("referred", False), ("no-risk", True)])
def test_the_command_respects_the_portal_too(harness, thredd, status, sent):
    scoring(harness, payment()).run()
    harness.receive("notifications", thredd.record_review("tx-1", status))
    assert harness.command("label_payment", BY_COMMAND).run()["legs"][0]["sent"] is sent
    assert len(thredd.labels) == sent


def test_the_command_labels_each_leg_of_an_unflagged_payment_once(harness, thredd):
    scoring(harness, payment(**ON_US)).run()
    for _ in range(2):
        harness.command("label_payment", BY_COMMAND | {"details": {"returnSubType": "Romance Scam"}}).run()
    found = [(label["originalTransactionDirection"], label["returnSubType"]) for label in thredd.labels]
    assert found == [("outbound", "Romance Scam"), ("inbound", "Romance Scam")]


def test_a_payment_that_was_never_sent_cannot_be_labelled(harness, thredd):
    with pytest.raises(Refused, match="never sent"):
        harness.command("label_payment", BY_COMMAND).run()
    harness.receive("notifications", thredd.record_review("tx-1", "no-risk"))
    with pytest.raises(MissingField, match="original payment"):
        harness.feedback(harness.stored(Alert)[0], SCAM).run()


def test_a_label_in_doubt_keeps_others_from_sending_one(harness, thredd):
    alert = flagged(harness)
    thredd.faults.active.append(Fault(kind="lose_reply", path="return", times=1))
    work = harness.feedback(alert, SCAM)
    with pytest.raises(Uncertain):
        work.run()
    assert harness.feedback(alert, SCAM).run().needs_attention
    settle(work, None)
    assert isinstance(work.run(), Sent)
    assert len(thredd.labels) == 1


def test_a_label_that_was_turned_away_leaves_the_way_open(harness, thredd):
    alert = flagged(harness)
    thredd.faults.active.append(Fault(kind="throttle", path="return", times=1))
    work = harness.feedback(alert, SCAM)
    with pytest.raises(Throttled):
        work.run()
    harness.command("label_payment", BY_COMMAND).run()
    assert isinstance(work.run(), NotSent)
    assert len(thredd.labels) == 1


def test_a_verdict_and_a_command_at_the_same_instant_send_one_label(harness, thredd, monkeypatch):
    works = [harness.feedback(flagged(harness), SCAM), harness.command("label_payment", BY_COMMAND)]
    commit = _MemoryContext.commit

    async def commit_as_a_database_would(context):
        await asyncio.sleep(0)
        await commit(context)
        await asyncio.sleep(0)

    async def together():
        return await asyncio.gather(*(work._attempt() for work in works), return_exceptions=True)

    monkeypatch.setattr(_MemoryContext, "commit", commit_as_a_database_would)
    assert [type(result) for result in harness.runner.run(together())] == [NotYet, NotYet]
    for work in works:
        work.run()
    assert len(thredd.labels) == 1


def test_a_label_does_not_stand_for_a_payment_whose_id_begins_alike(harness, thredd):
    for source_id in ("tx:1", "tx"):
        scoring(harness, payment(source_id)).run()
        harness.command("label_payment", BY_COMMAND | {"transaction": source_id}).run()
    assert len(thredd.labels) == 2


def test_a_label_that_met_a_502_is_sent_again(harness, thredd):
    work, thredd.is_offline = harness.feedback(flagged(harness), SCAM), True
    with pytest.raises(Unavailable):
        work.run()
    thredd.is_offline = False
    assert (work.run(), len(thredd.labels)) == (Sent("labelled as Scam"), 1)


def hear(harness, review):
    for task in harness.receive("notifications", review):
        if isinstance(task, Task):
            harness.command(task.command, task.params).run()


def counted_twice(harness):
    found = [each for each in harness.items if isinstance(each, Finding) and each.kind == "label_counts_twice"]
    return [harness.records[each.record_ids[0]].record.source_id for each in found]


@pytest.mark.parametrize(
    ("order", "twice"),
    [("label mark hear", ["tx-1"]), ("mark label hear", ["tx-1"]), ("mark hear label", []), ("label", [])],
)
def test_a_label_that_counts_twice_is_a_finding(harness, thredd, order, twice):
    steps = {
        "label": harness.feedback(flagged(harness), SCAM).run,
        "mark": lambda: thredd.record_review("tx-1", "risk"),
        "hear": lambda: hear(harness, thredd.notifications[0]),
    }
    for step in order.split():
        steps[step]()
    assert counted_twice(harness) == thredd.counted_twice() == twice


@pytest.mark.parametrize("arrived", [True, False])
def test_a_risk_that_is_marked_while_a_label_is_in_doubt(harness, thredd, arrived):
    work = harness.feedback(flagged(harness), SCAM)
    thredd.faults.active.append(Fault(kind="lose_reply" if arrived else "error", status=504, path="return", times=1))
    with pytest.raises(Uncertain):
        work.run()
    hear(harness, thredd.record_review("tx-1", "risk"))
    if arrived:
        settle(work, None)
    work.progress.in_doubt = None
    assert isinstance(work.run(), Sent if arrived else NotSent)
    assert counted_twice(harness) == thredd.counted_twice() == ["tx-1"] * arrived
