"""Where ThetaRay's document can be read in two ways, the simulator takes the other, and one setting follows it."""

import pytest

from hub.domain import Alert, Subject
from hub.domain.merge import merge_copy
from hub.sdk import Refused, Task
from sandbox.thetaray import Activity
from tests.adapters.thetaray.support import ask, customer, of_type, payment, play


def test_party_types_without_spaces(connect, url):
    play(url, "screening/reading", party_type_spaces=False)
    record = payment(ultimate_debtor={"name": "Sanctioned Holdings"})
    with pytest.raises(Refused, match="Invalid Entity Type"):
        ask(connect(), record).run()
    assert ask(connect(screening={"party_type_spaces": False}), record).run().hit


@pytest.mark.parametrize(("repeats", "hits"), [(True, [True, False]), (False, [True, True])])
def test_a_single_check_that_reports_a_match_only_once(connect, url, repeats, hits):
    play(url, "screening/reading", repeats_matches=False)
    harness = connect(screening={"single_check_repeats_matches": repeats})
    assert [ask(harness, customer(name="Sanctioned Person")).run().hit for _ in hits] == hits


def test_customer_ids_of_thetarays_own(connect, sim, url):
    play(url, "screening/reading", own_ids=True)
    harness = connect(screening={"customer_ids": "thetaray"})
    ask(harness, customer("007")).run()
    [theirs] = sim.screening.customers
    alert, task = harness.receive("rescreen_results", play(url, "screening/rescreen", customer_ids=[theirs]))
    assert (alert.subjects, type(task)) == ((), Task)
    harness.command(task.command, task.params).run()
    merged = merge_copy(alert, harness.items[-1])
    assert (merged.subjects, merged.matches) == ((Subject(actor_id="007"),), alert.matches)
    harness.command("delete_customer", {"actor": theirs}).run()
    assert not sim.screening.customers


@pytest.mark.parametrize(("key", "alerts"), [("requestId", 1), ("account_id", 2)])
def test_screening_alerts_that_reach_the_alerts_channel(connect, sim, key, alerts):
    harness = connect(screening={"alert_flows": {"ts": "transaction_screening"}})
    ask(harness, payment(creditor="Sanctioned Holdings")).run()
    [request_id] = sim.screening.requests
    harness.receive("alerts", Activity().distributed() | {"evaluationFlowId": "ts", "primaryKeySet": {key: request_id}})
    assert {each.kind for each in of_type(harness.items, Alert)} == {"transaction_screening"}
    assert len(harness.stored(Alert)) == alerts
