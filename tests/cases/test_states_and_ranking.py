"""A case's states as its case manager's reports come, in order or not, and which verdict stands."""

import time
from datetime import UTC, datetime, timedelta
from itertools import permutations
from typing import get_args

import pytest

from hub.cases.states import TRANSITIONS, Event, State
from hub.domain import Alert, Verdict
from hub.records.loading import load, save_external_ids
from hub.sdk import AlertVerdict, CaseReport

S, N, UNSURE = "suspicious", "not_suspicious", "inconclusive"


def now(**shift):
    return datetime.now(UTC) + timedelta(**shift)


def report(case, outcome=None, at=None, *, dated=True):
    at = at or now()
    verdict = outcome and Verdict(outcome=outcome, decided_at=at if dated else None)
    return CaseReport(case=case.id, observed_at=at, status="closed" if outcome else "open", verdict=verdict)


def opened(desk, count=1, customer="ann"):
    ids = [desk.alert(f"{customer}-{number}", actor_id=customer) for number in range(count)]
    desk.deliver()
    with desk.hub.unit("bank-a") as unit:
        save_external_ids(unit, "desk", [(held, held.id) for held in load(unit, Alert, ids).values()])
    return desk.case_of(ids[0]), *ids


def on_alert(alert_id, outcome):
    return AlertVerdict(alert=alert_id, verdict=Verdict(outcome=outcome, decided_at=now()))


def test_every_state_and_event_is_in_the_table():
    assert (
        set(TRANSITIONS)
        == set(get_args(State))
        == {"opening", *(to for ways in TRANSITIONS.values() for to in ways.values())}
    )
    assert {event for ways in TRANSITIONS.values() for event in ways} == set(get_args(Event))


@pytest.mark.parametrize("again", [N, S])
def test_a_reopened_case_is_open_and_its_next_closure_decides_all_its_alerts(desk, again):
    case, first = opened(desk)
    desk.receive("desk", report(case, N, dated=False))
    desk.receive("desk", report(case))
    second = desk.alert("later", actor_id="ann")
    desk.deliver()
    reopened = desk.case_of(second)
    assert (reopened.id, reopened.state, reopened.status, reopened.verdict.under_review) == (
        case.id,
        "reopened",
        "open",
        True,
    )
    assert desk.get("alert", first).verdict.under_review and desk.outcome(second) is None

    for _ in range(2):
        desk.receive("desk", report(case, again, dated=False))
    assert [(each.verdict.outcome, each.verdict.under_review) for each in desk.find("alert")] == [(again, False)] * 2
    assert len(desk.sql("SELECT FROM verdicts")) == 2


@pytest.mark.parametrize("clock_ahead", [-10, 200])
def test_reports_give_the_same_case_in_every_order_and_twice(desk, clock_ahead):
    for number, order in enumerate(permutations(range(3))):
        case, alert_id = opened(desk, customer=f"c-{number}")
        start = now(seconds=clock_ahead)
        story = [report(case, outcome, start + timedelta(seconds=at)) for at, outcome in enumerate([N, None, S])]
        for place in order * 2:
            desk.receive("desk", story[place])
        case = desk.get("case", case.id)
        assert (case.state, case.verdict.under_review, desk.outcome(alert_id)) == ("closed", False, S)


@pytest.mark.parametrize("clock_ahead", [0.3, 60])
def test_what_a_fast_clock_said_first_and_sent_late_does_not_undo_its_correction(desk, clock_ahead):
    case, alert_id = opened(desk)
    at, step = now(seconds=clock_ahead), timedelta(milliseconds=1)
    desk.receive("desk", report(case, S, at))
    time.sleep(0.3)  # with the smaller lead, the others' dates are then past
    for late in (report(case, N, at - step), report(case, at=at - 2 * step)) * 2:
        desk.receive("desk", late)
        assert (desk.get("case", case.id).state, desk.outcome(alert_id)) == ("closed", S)
    assert len(desk.sql("SELECT FROM verdicts")) == 2


def test_a_fast_clock_orders_its_verdicts_on_an_alert_too(desk):
    _, alert_id = opened(desk)
    for outcome, ahead in ((S, 60), (N, 50)):
        verdict = Verdict(outcome=outcome, decided_at=now(seconds=ahead))
        desk.receive("desk", AlertVerdict(alert=alert_id, verdict=verdict))
    assert desk.outcome(alert_id) == S


def test_a_closure_that_comes_after_its_reopening_decides_no_alert_that_joined_since(desk):
    case, first = opened(desk)
    closure = report(case, N)
    desk.receive("desk", report(case))
    second = desk.alert("later", actor_id="ann")
    desk.deliver()
    desk.receive("desk", closure)
    assert (desk.case_of(second).state, desk.outcome(first), desk.outcome(second)) == ("reopened", N, None)


@pytest.mark.parametrize("result", ["not_added", "added_unseen"])
def test_without_evidence_an_alert_gets_a_linked_case_and_no_verdict(desk, result):
    case, first = opened(desk)
    second = desk.alert("later", actor_id="ann")
    desk.deliver(result)
    desk.receive("desk", report(case, N, dated=False))
    assert (desk.outcome(first), desk.outcome(second), desk.case_of(second).follows) == (N, None, case.id)


def test_a_date_in_the_future_counts_as_the_time_of_receipt_and_its_repeat_as_a_repeat(desk):
    case, alert_id = opened(desk)
    ahead = report(case, N, now(days=365))
    for each in (ahead, report(case, at=now(days=364)), "correction", ahead):
        desk.receive("desk", report(case, S) if each == "correction" else each)
        assert desk.get("case", case.id).state == "closed"
    assert (desk.outcome(alert_id), len(desk.sql("SELECT FROM verdicts"))) == (S, 2)
    desk.receive("desk", report(case))
    assert desk.get("case", case.id).state == "reopened"


@pytest.mark.parametrize(("own", "conflicts"), [(UNSURE, 0), (N, 1)])
def test_a_cases_later_verdict_outranks_the_alerts_own_and_a_disagreement_shows(desk, own, conflicts):
    case, alert_id = opened(desk)
    desk.decide("alert", alert_id, own)
    desk.receive("desk", report(case, S))
    assert (desk.outcome(alert_id), len(desk.findings("verdict_conflict"))) == (S, conflicts)
    desk.decide("case", case.id, N, decided_at=now(days=-1))
    assert (desk.outcome(alert_id), len(desk.findings("verdict_conflict"))) == (S, 1)
    desk.decide("case", case.id, S)
    assert desk.findings("verdict_conflict") == []


def test_overruling_a_case_on_one_alert_is_not_silent(desk):
    case, alert_id = opened(desk)
    desk.receive("desk", report(case, S))
    desk.decide("alert", alert_id, N)
    assert (desk.outcome(alert_id), [each.details for each in desk.findings("verdict_conflict")]) == (
        N,
        [{"api": N, "desk": S}],
    )


@pytest.mark.parametrize(("count", "own", "stands"), [(2, N, N), (1, N, S), (2, UNSURE, S)])
def test_a_managers_word_on_one_alert_survives_its_closure_of_a_case_with_several(desk, count, own, stands):
    case, alert_id, *_ = opened(desk, count)
    desk.receive("desk", on_alert(alert_id, own))
    desk.receive("desk", report(case, S))
    assert (desk.outcome(alert_id), len(desk.findings("verdict_conflict"))) == (stands, own == N)
    for outcome in (None, S, None):
        desk.receive("desk", report(case, outcome))
    assert desk.outcome(alert_id) == S


def test_what_a_manager_said_of_an_alert_under_the_wrong_customer_does_not_count(desk):
    _, alert_id = opened(desk)
    desk.receive("desk", on_alert(alert_id, N))
    desk.alert("ann-0", actor_id="ben")
    desk.receive("desk", on_alert(alert_id, N))
    assert desk.outcome(alert_id) is None
