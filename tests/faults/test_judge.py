"""The judge notices each kind of breach, and the plan holds what it promises."""

from collections import Counter
from dataclasses import asdict

import pytest

from benchmarks.faults.judge import judge
from benchmarks.faults.plan import LONG, SHORT, TARGETS, plan
from benchmarks.faults.record import Arrival, Placing, Record
from benchmarks.faults.sources import Owed, Promises

CREATED, UPDATED = Arrival("alert.created", 1, "one"), Arrival("alert.updated", 2, "two")
CASE = Placing("CA1", "suspicious")
PROMISES = Promises({"a": Owed("thetaray", "oracle_ihub", ("one", "two"))})
COMPLETE = {
    "arrivals": {"a": [CREATED, UPDATED]},
    "placings": {"a": [CASE]},
    "fed_back": {"a": ["suspicious"]},
    "announced": {"a": "suspicious"},
}


def judged(stuck=(), promises=PROMISES, **changes):
    found = judge(promises, Record(**COMPLETE | changes), stuck)
    return {name: names for name, names in asdict(found).items() if names}


def test_an_alert_that_came_all_the_way_has_arrived():
    assert judged() == {"arrived": ["a"]}


@pytest.mark.parametrize(
    ("changes", "stopped_at"),
    [
        ({"arrivals": {}}, "webhook"),
        ({"arrivals": {"a": [CREATED]}}, "webhook"),
        ({"placings": {}, "fed_back": {}, "announced": {}}, "oracle_ihub"),
        ({"fed_back": {}}, "thetaray"),
    ],
)
def test_a_missing_step_is_a_loss_unless_an_operator_is_shown_it(changes, stopped_at):
    assert judged(**changes) == {"lost": ["a"]}
    assert judged({("lucinity", "a"), (stopped_at, "b")}, **changes) == {"lost": ["a"]}
    assert judged({(stopped_at, "a")}, **changes) == {"waiting": ["a"]}


@pytest.mark.parametrize(
    ("changes", "breach"),
    [
        ({"arrivals": {"a": [CREATED, UPDATED, UPDATED]}}, "doubled"),
        ({"placings": {"a": [Placing("CA0", "suspicious"), CASE]}}, "doubled"),
        ({"placings": {"a": [CASE._replace(opened_it=False)] * 2}}, "doubled"),
        ({"fed_back": {"a": ["suspicious"] * 2}}, "doubled"),
        ({"scored": Counter(a=2)}, "doubled"),
        ({"traced": Counter(a=2)}, "doubled"),
        ({"arrivals": {"a": [UPDATED, CREATED]}}, "out_of_order"),
        ({"fed_back": {"a": ["not_suspicious"]}}, "misdirected"),
        ({"announced": {"a": "not_suspicious"}}, "misdirected"),
    ],
)
def test_a_breach_is_named(changes, breach):
    assert judged(**changes) == {"arrived": ["a"], breach: ["a"]}


def test_a_verdict_on_an_alert_that_is_in_no_case_is_misdirected():
    assert judged(fed_back={"a": ["suspicious"], "bystander": ["suspicious"]})["misdirected"] == ["bystander"]


def test_an_alert_that_joined_a_closing_case_may_be_placed_again():
    assert judged(placings={"a": [Placing("CA0", "not_suspicious", opened_it=False), CASE]}) == {"arrived": ["a"]}


def test_a_trace_is_owed_too():
    promises = Promises(traces={"t": "delivery"})
    assert judged(promises=promises) == {"lost": ["t"]}
    assert judged({("mastercard_trace", "delivery")}, promises) == {"waiting": ["t"]}
    assert judged(promises=promises, traced=Counter(t=1)) == {"arrived": ["t"]}


def test_a_plan_follows_its_seed_and_has_every_kind_of_fault():
    assert plan(SHORT, 1) == plan(SHORT, 1) != plan(SHORT, 2)
    assert {blow.kind for blow in plan(SHORT, 2)} == set(TARGETS)


def test_the_long_plan_has_200_faults_and_a_minute_without_redis():
    blows = plan(LONG, 1)
    assert len(blows) == 200
    assert [blow.kind for blow in blows if blow.seconds >= 60] == ["lose_redis"]
