"""One alert comes by several ways. What the hub holds must be right in whichever order they arrive."""

from datetime import timedelta
from functools import reduce
from itertools import permutations

import pytest

from hub.domain import Alert
from hub.domain.merge import merge_copy
from hub.sdk import Sent
from sandbox.mastercard_trace import Transfer
from tests.adapters.mastercard_trace.story import BANK_A, FIRST_PAYMENT, MULE, PAID_AT, VICTIM, dispersion, poll_all
from tests.adapters.mastercard_trace.test_feedback import IS_MULE, labels


def traced(harness, txn_id, **more):
    before = len(harness.items)
    harness.command("trace", {"type": "FRAUD", "txn_id": txn_id, **more}).run()
    return harness.items[before:]


def in_every_order(vendor_alert, items):
    copies = [each for each in items if isinstance(each, Alert) and each.source_id.split(":")[1] == vendor_alert["id"]]
    assert len(copies) > 1
    return [reduce(merge_copy, order) for order in permutations(copies)]


def paid_in(*currencies):
    story = dispersion()
    for payment, currency in zip(story.payments, currencies, strict=True):
        payment.currency = currency
    return story


def reason(alert, code):
    return next(each.text for each in alert.reasons if each.code == code)


def victims(alert):
    marked = [each.source_id for each in alert.network.accounts if each.extra.get("victim")] if alert.network else []
    return {*marked, *(each.account_number for each in alert.subjects if each.role == "victim")}


@pytest.mark.parametrize(
    ("currency", "first", "total"),
    [("JPY", "125000 JPY", "245050 JPY"), ("GBP", "1250.00 GBP", "2450.50 GBP"), ("EUR", "1250.00 EUR", "2450.50 EUR")],
)
def test_a_guessed_currency_never_outlasts_a_stated_one(trace, harness, currency, first, total):
    network = trace.add_network(paid_in(currency, currency))
    network["accountAlerts"][0]["totalSuspiciousValueInbound"] = 125_000
    items = poll_all(harness) + traced(harness, FIRST_PAYMENT)
    for alert in in_every_order(network, items) + in_every_order(network["transactionAlerts"][0], items):
        assert str(alert.network.transactions[0].amount) == first
        assert "assumed_currency" not in alert.model_dump_json()
    assert {reason(each, "total_value") for each in in_every_order(network, items)} == {f"Funds moved: {total}"}
    for alert in in_every_order(network["accountAlerts"][0], items):
        assert reason(alert, "total_suspicious_value_inbound").endswith(first)


@pytest.mark.parametrize(
    ("stated", "settings", "guess"),
    [(None, {}, "EUR"), (None, {"currency": "GBP"}, "GBP"), ("JPY", {"currency": "GBP"}, "JPY")],
)
def test_a_guess_is_the_best_at_hand_and_says_what_it_is(trace, connect, stated, settings, guess):
    trace.add_network(paid_in(stated, None))
    payment = connect(**settings).poll("networks")[0].network.transactions[1]
    assert (payment.amount.currency, payment.extra["assumed_currency"]) == (guess, guess)


def test_a_total_of_several_currencies_gets_none(trace, harness):
    trace.add_network(paid_in("JPY", "GBP"))
    assert reason(harness.poll("networks")[0], "total_value") == "Funds moved: 245050 minor units of several currencies"


@pytest.mark.parametrize("outbound", [True, False])
def test_a_mule_is_not_the_victim_of_a_trace_of_what_it_sent_on(trace, connect, outbound):
    harness, network = connect(bics=(BANK_A,)), trace.add_network(dispersion())
    items = poll_all(harness) + traced(harness, network["transactionAlerts"][1]["txnID"], outbound=outbound)
    accounts = in_every_order(network["accountAlerts"][0], items)
    for alert in accounts + in_every_order(network, items):
        assert (MULE in victims(alert), alert.primary_subject.account_number) == (False, MULE)
    assert isinstance(harness.feedback(harness.store(accounts[0], "network"), IS_MULE).run(), Sent)
    assert labels(trace) == ["ACTIONED_MULE"]


@pytest.mark.parametrize(("prefix", "outbound"), [("", True), ("match", True), ("match", False)])
def test_an_outbound_trace_alone_shows_its_payer_as_the_suspect(trace, connect, prefix, outbound):
    onward = trace.add_network(dispersion())["transactionAlerts"][1]["txnID"]
    items = traced(connect(bics=(BANK_A,)), prefix + onward, outbound=outbound)
    assert (items[0].primary_subject.account_number, [each for each in items if victims(each)]) == (MULE, [])
    assert trace.state()["traces"][0]["txnID"] == f"match{onward}"


def test_a_victim_who_got_money_back_stays_one(trace, harness):
    bait = Transfer(source=MULE, dest=VICTIM, value=500, time=PAID_AT + timedelta(hours=1))
    network = trace.add_network(dispersion(bait, victim_score=0.1))
    polled = poll_all(harness)
    assert all(VICTIM in victims(each) for each in in_every_order(network["accountAlerts"][0], polled))
    assert all(VICTIM in victims(each) for each in in_every_order(network, polled + traced(harness, FIRST_PAYMENT)))


def test_a_retraction_is_marked_as_one_by_every_way(trace, harness):
    trace.add_network(dispersion(alerted=False))
    assert harness.command("trace", {"type": "RETRACTION", "txn_id": FIRST_PAYMENT}).run()["alerts"] == []
    poll_all(harness)
    assert {(each.title, each.score, each.extra["retraction"]) for each in harness.items} == {
        ("Report withdrawn", None, True)
    }
