import pytest

from hub.domain import StatusChange
from hub.sdk import NotSent, Refused, Unavailable, Uncertain
from sandbox.faults import Fault
from tests.adapters.thredd.support import ON_US, ago, payment, reporting, scoring


def statuses(thredd):
    return [(event["transactionId"], event["msgStatus"]) for event in thredd.reported]


def test_a_payment_is_reported_once(harness, thredd):
    assert reporting(harness, payment()).run() is None
    assert isinstance(reporting(harness, payment(status="completed")).run(), NotSent)
    assert statuses(thredd) == [("tx-1", "New")]


def test_a_scored_payment_is_reported_only_when_its_status_changes(harness, thredd):
    scoring(harness, payment()).run()
    assert isinstance(reporting(harness, payment()).run(), NotSent)
    change = StatusChange(source_id="r-1", status="returned", reason="Account closed", at=ago(minutes=1))
    returned = payment(occurred_at=ago(days=30), extra={"thredd": {"declinePhase": "scheme"}}).changed(change)
    reporting(harness, returned).run()
    assert isinstance(reporting(harness, returned).run(), NotSent)
    [event] = thredd.reported
    assert (event["msgStatus"], event["msgStatusReason"], event["declinePhase"]) == (
        "Returned",
        "Account closed",
        "scheme",
    )
    assert event["eventTime"] == f"{change.at:%Y-%m-%dT%H:%M:%SZ}"


def test_history_is_not_reported(harness, thredd):
    assert harness.service("reporting").live_only
    assert "historical" in reporting(harness, payment(occurred_at=ago(days=30))).run().reason
    assert not thredd.calls


def test_an_on_us_payment_resumes_at_its_second_leg(harness, thredd):
    thredd.faults.active += [
        Fault(kind="slow", seconds=0, path="nrt", times=1),
        Fault(kind="error", path="nrt", times=1),
    ]
    work = reporting(harness, payment(status="rejected", **ON_US))
    with pytest.raises(Unavailable):
        work.run()
    work.run()
    assert statuses(thredd) == [("tx-1", "Failed"), ("~in:tx-1", "Failed")]


def test_a_lost_reply_is_not_repeated(harness, thredd):
    thredd.faults.active.append(Fault(kind="lose_reply", path="nrt", times=1))
    work = reporting(harness, payment())
    for _ in range(2):
        with pytest.raises(Uncertain):
            work.run()
    assert len(thredd.reported) == 1


def test_a_set_up_is_announced_without_a_score(harness, thredd):
    planned = payment(extra={"thredd": {"msgStatus": "Setup"}})
    with pytest.raises(Refused, match="no score"):
        scoring(harness, planned).run()
    reporting(harness, planned).run()
    assert isinstance(reporting(harness, planned).run(), NotSent)
    reporting(harness, payment()).run()
    assert [event["msgStatus"] for event in thredd.scored] == ["Setup"]
    assert statuses(thredd) == [("tx-1", "New")]


def test_the_counterparty_branch_can_be_left_out(connect, thredd):
    reporting(connect(report_counterparty_branch=False), payment()).run()
    assert "counterpartyBranchId" not in thredd.reported[0]


@pytest.mark.parametrize(("status", "told"), [("rejected", "Failed"), ("returned", "Returned")])
def test_a_payment_that_is_over_when_it_is_scored_gets_its_status_once(harness, thredd, status, told):
    thredd.faults.active.append(Fault(kind="error", path="nrt", times=1))
    work = scoring(harness, payment(status=status))
    with pytest.raises(Unavailable):
        work.run()
    assert work.run().score is not None
    assert isinstance(reporting(harness, payment(status=status)).run(), NotSent)
    assert ([event["msgStatus"] for event in thredd.scored], statuses(thredd)) == (["New"], [("tx-1", told)])


def test_a_corrected_amount_is_shown_to_operators(harness, thredd):
    scoring(harness, payment()).run()
    assert not reporting(harness, payment(status="completed")).run().needs_attention
    skipped = reporting(harness, payment(amount={"value": "9999", "currency": "EUR"})).run()
    assert ("another amount" in skipped.reason, skipped.needs_attention, thredd.reported) == (True, True, [])


@pytest.mark.parametrize("send", [scoring, reporting])
@pytest.mark.parametrize("changes", [{"kind": "cash", "creditor": {}}, {"creditor": {"name": "Example Shop"}}])
def test_a_payment_with_no_other_account(connect, thredd, send, changes):
    assert "unknown_counterparty_id" in send(connect(), payment(**changes)).run().reason
    send(connect(unknown_counterparty_id="NONE"), payment(**changes)).run()
    assert [event["counterpartyId"] for event in (*thredd.scored, *thredd.reported)] == ["NONE"]
