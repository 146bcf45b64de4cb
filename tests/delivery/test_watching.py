"""A poll pages through what it watches, and asks after what is settled less often as it ages."""

from datetime import UTC, datetime, timedelta

import pytest

from hub.delivery import watching
from hub.domain import Alert, Verdict
from hub.sdk import AlertVerdict
from tests.cases.conftest import connections, desk  # noqa: F401

NOW = datetime(2026, 3, 1, tzinfo=UTC)


def times_asked(age, minutes):
    """Of a case that closed `age` ago, by a poll each minute."""
    rounds = [NOW + timedelta(minutes=number) for number in range(minutes)]
    spans = (watching.due_spans(now - timedelta(minutes=1), now) for now in rounds)
    return sum(any(since <= NOW - age < until for since, until in some) for some in spans)


@pytest.mark.parametrize(
    ("age", "minutes", "times"),
    [(timedelta(seconds=1), 4, 4), (timedelta(days=10), 12 * 60, 2), (timedelta(days=30, seconds=1), 6 * 60, 0)],
)
def test_a_closed_case_is_asked_after_less_often_as_it_ages(age, minutes, times):
    assert times_asked(age, minutes) == times


def test_after_a_long_pause_everything_is_due_once():
    assert watching.due_spans(NOW - timedelta(days=1), NOW) == [(NOW - timedelta(days=30), NOW)]


def pages(desk, walks):  # noqa: F811
    found = []
    for walk in walks:
        with desk.hub.unit("bank-a") as unit:
            while (page := walk(unit)) is not None:
                walk.advance()
                found.append([held.id for held in page])
    return found


def test_cases_that_changed_at_one_moment_come_once_each_in_bounded_pages(desk):  # noqa: F811
    desk.send(
        *(Alert(source_id=str(number), subjects=[{"actor_id": str(number)}]) for number in range(watching.PAGE + 20))
    )
    desk.deliver()
    found = pages(desk, watching.case_walks("desk", None, datetime.now(UTC)))
    assert ([len(page) for page in found], len({each for page in found for each in page})) == ([500, 20], 520)


def test_an_alert_is_watched_until_its_own_vendor_has_decided_it(desk):  # noqa: F811
    desk.receive("source", *(Alert(source_id=name) for name in ("s/open", "s/ours", "s/theirs", "other")))
    ids = {each.source_id: each.id for each in desk.find("alert")}
    desk.decide("alert", ids["s/ours"], "not_suspicious")
    desk.receive("source", AlertVerdict(alert="s/theirs", verdict=Verdict(outcome="suspicious")))
    found = pages(desk, watching.alert_walks("source", "s/", None, datetime.now(UTC)))
    assert found == [[ids["s/open"]], [ids["s/ours"]]]
