import pytest

from hub.sdk import AlertVerdict, Finding, Unavailable
from sandbox.faults import Fault
from tests.adapters.thredd.support import ago


@pytest.fixture
def harness(harness):
    harness.command("register_webhook").run()
    return harness


def review(thredd, count, days_ago=0):
    ids = [f"tx-{len(thredd.notifications) + number}" for number in range(count)]
    at = ago(days=days_ago).replace(hour=0, minute=0, second=0)
    for source_id in ids:
        thredd.record_review(source_id, "no-risk", at=at)
    return ids


def decided(items):
    return [item.alert for item in items if isinstance(item, AlertVerdict)]


def doubts(items):
    return [(item.key, item.resolved) for item in items if isinstance(item, Finding)]


def day(days_ago):
    return str(ago(days=days_ago).date())


def test_nothing_is_asked_before_a_webhook_is_known(connect, thredd):
    assert (connect().poll("notifications"), thredd.calls) == ([], {})


def test_a_long_list_is_read_whole_and_once_despite_an_outage(harness, thredd):
    ids = review(thredd, 130)
    thredd.faults.active += [Fault(kind="slow", seconds=0, times=1), Fault(kind="error", times=1)]
    with pytest.raises(Unavailable):
        harness.poll("notifications")
    assert decided(harness.poll("notifications")) == ids
    late = review(thredd, 1)
    thredd.notifications.reverse()
    assert decided(harness.poll("notifications")) == late
    assert not doubts(harness.items)


def test_the_first_poll_looks_back_as_far_as_it_is_told(connect, thredd):
    thredd.set_callback("https://hub.example")
    old, recent = review(thredd, 1, days_ago=40), review(thredd, 1, days_ago=20)
    assert decided(connect(webhook={"id": "portal", "first_position": 1}).poll("notifications")) == recent
    assert decided(connect(webhook={"id": "portal", "catch_up_days": 50}).poll("notifications")) == old + recent


def test_a_poll_goes_on_from_the_last_however_long_ago_that_was(harness, thredd):
    earlier = harness.work(harness.offers.feeds["notifications"].poll)
    earlier.created_at = ago(days=60)
    earlier.run()
    missed = review(thredd, 1, days_ago=59)
    assert decided(harness.poll("notifications")) == missed


@pytest.mark.parametrize(("most", "refuses"), [(100, True), (100, False), (70, False)])
def test_a_limit_on_the_count_is_passed_day_by_day(harness, thredd, most, refuses):
    thredd.most_listed, thredd.refuses_larger_counts = most, refuses
    ids = [each for days_ago in (9, 5, 4, 1) for each in review(thredd, 60, days_ago)]
    items = harness.poll("notifications")
    assert (decided(items), doubts(items)) == (ids, [])


@pytest.mark.parametrize(("most", "refuses"), [(100, True), (100, False), (70, False)])
def test_a_day_with_more_than_thredd_lists_is_a_finding_and_hides_no_later_day(harness, thredd, most, refuses):
    thredd.most_listed, thredd.refuses_larger_counts = most, refuses
    crowded, later = review(thredd, 120, days_ago=3), review(thredd, 2, days_ago=2)
    items = harness.poll("notifications")
    assert (decided(items), doubts(items)) == (crowded[:most] + later, [(day(3), False)])
    assert harness.poll("notifications") == []


def test_a_cut_list_with_the_newest_first_is_a_finding(harness, thredd):
    thredd.most_listed = 100
    review(thredd, 60, days_ago=3), review(thredd, 60, days_ago=2)
    thredd.notifications.reverse()
    assert doubts(harness.poll("notifications")) == [(day(30), False)]


def test_a_doubt_is_withdrawn_once_the_list_turns_out_whole(harness, thredd):
    review(thredd, 100)
    assert doubts(harness.poll("notifications")) == [(day(0), False)]
    review(thredd, 1)
    assert doubts(harness.poll("notifications")) == [(day(0), True)]
