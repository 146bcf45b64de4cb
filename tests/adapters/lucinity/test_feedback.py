"""The feedback report, whose rows have the observation's time and not the feedback's."""

from datetime import UTC, datetime, timedelta

import pytest

from hub.domain import Alert
from hub.sdk import AlertVerdict, Finding
from tests.adapters.lucinity.story import customer, opening

LONG_AGO = datetime.now(UTC) - timedelta(days=40)


@pytest.fixture
def observation(hub, vendor):
    customer(hub)
    opening(hub).run()
    return next(iter(vendor.casework.observations))


def review(hub):
    hub.memory["feedback_review"]["at"] = LONG_AGO.isoformat()
    return hub.poll("feedback")


def test_a_row_is_dated_by_the_poll(hub, vendor, observation):
    vendor.casework.give_feedback(observation, "SUSPICIOUS")
    before = datetime.now(UTC)
    [said] = hub.poll("feedback")
    assert said.verdict.decided_at is None
    assert before <= said.observed_at <= datetime.now(UTC)


@pytest.mark.parametrize("days", [0, 6, 7, 8, 89])
def test_the_review_has_each_row_of_its_period_once(hub, vendor, observation, days):
    vendor.casework.observations[observation]["ingestDate"] = (datetime.now(UTC) - timedelta(days=days)).isoformat()
    vendor.casework.give_feedback(observation, "SUSPICIOUS")
    hub.poll("feedback")
    [said] = review(hub)
    assert (said.alert, said.verdict.outcome, hub.poll("feedback")) == (observation, "suspicious", [])
    assert said.observed_at < datetime.now(UTC) - timedelta(minutes=5)


def test_the_review_makes_alerts_only_of_observations_since_the_first_poll(hub, vendor):
    vendor.casework.raise_observation("ada")
    [(name, own)] = vendor.casework.observations.items()
    own["ingestDate"] = LONG_AGO.isoformat()
    vendor.casework.give_feedback(name, "SUSPICIOUS")
    assert hub.poll("feedback") == review(hub) == []
    hub.memory["feedback_review"]["since"] = LONG_AGO.date().isoformat()
    assert [type(item) for item in review(hub)] == [Alert, AlertVerdict]


def test_two_rows_that_differ_give_a_finding_and_no_verdict(hub, vendor, observation):
    vendor.casework.give_feedback(observation, "SUSPICIOUS")
    vendor.casework.feedback["again"] = vendor.casework.feedback[observation] | {"feedback": "NOT_SUSPICIOUS"}
    [finding] = hub.poll("feedback")
    assert (type(finding), finding.kind) == (Finding, "feedback_in_doubt")
