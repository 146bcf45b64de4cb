from datetime import timedelta
from decimal import Decimal
from functools import reduce
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.mastercard_trace import wire
from adapters.mastercard_trace.alerts import transaction_alert
from adapters.mastercard_trace.identity import AlertKey
from hub.domain import Alert, Subject
from hub.domain.merge import merge_copy
from hub.sdk import Rejected, Site
from hub.sdk.testing import check_contract
from sandbox.mastercard_trace.scheme import Transfer, network_alert
from tests.adapters.mastercard_trace.story import BANK_A, BANK_B, BANK_C, MULE, NEXT, PAID_AT, VICTIM, dispersion

SITE = Site("network", "bank-a", "EUR", ZoneInfo("Europe/Amsterdam"))
NETWORK = network_alert(dispersion())
ACCOUNT, PAYMENT = NETWORK["accountAlerts"][0], NETWORK["transactionAlerts"][0]


def read(harness, channel, *alerts):
    return harness.receive(channel, {"alerts": list(alerts)})


def mapped(**changes):
    return transaction_alert(wire.TransactionAlert.model_validate(PAYMENT | changes), SITE)


def test_contract(harness):
    pages = {"accounts": ACCOUNT, "transactions": PAYMENT, "networks": NETWORK}
    check_contract(harness, [*((name, {"alerts": [alert]}) for name, alert in pages.items()), ("traces", [NETWORK])])


def test_an_account_alert(harness):
    [alert] = read(harness, "accounts", ACCOUNT | {"totalSuspiciousValueInbound": 125_000, "dwellTime": "P1DT2H"})
    assert (alert.source_id, alert.kind, alert.score) == (f"account:{ACCOUNT['id']}", "mule", 0.9)
    assert alert.subjects == (Subject(account_number=MULE, bank=BANK_A, name="Ada Example"),)
    assert "Suspicious funds received: 1250.00 EUR" in [reason.text for reason in alert.reasons]
    assert (alert.extra["receivesSalary"], alert.extra["dwellTime"]) == (False, "P1DT2H")


def test_the_payer_is_a_victim_only_in_generation_one(harness):
    first, second = read(harness, "transactions", *NETWORK["transactionAlerts"])
    assert [(each.role, each.account_number) for each in first.subjects] == [("primary", MULE), ("victim", VICTIM)]
    assert [(each.role, each.account_number) for each in second.subjects] == [("primary", NEXT), ("counterparty", MULE)]


def test_a_network_is_a_graph(harness):
    alert = read(harness, "networks", NETWORK)[0]
    assert (alert.kind, alert.score) == ("mule_network", 0.75)
    assert [(each.source_id, each.bic, each.bank_code, each.extra) for each in alert.network.accounts] == [
        (VICTIM, None, BANK_C, {"victim": True}),
        (MULE, BANK_A, None, {"mule_score": 0.9, "generation": 1}),
        (NEXT, BANK_B, None, {"mule_score": 0.6, "generation": 2}),
    ]
    first = alert.network.transactions[0]
    assert (first.agent("debtor_agent").bank_code, first.agent("creditor_agent").bic) == (BANK_C, BANK_A)


@pytest.mark.parametrize("numbered", [True, False])
def test_alerts_inside_a_network_are_the_same_as_when_polled(harness, numbered):
    network = network_alert(dispersion(numbered=numbered))
    whole, *members = read(harness, "networks", network)
    polled = read(harness, "transactions", *network["transactionAlerts"])
    assert members == polled + read(harness, "accounts", *network["accountAlerts"])
    assert {member.part_of for member in members} == {whole.source_id}


def test_an_account_alert_tells_nothing_of_other_banks(harness):
    read(harness, "networks", NETWORK)
    [text] = [each.model_dump_json() for each in harness.items if each.source_id == f"account:{ACCOUNT['id']}"]
    assert not any(foreign in text for foreign in (NEXT, VICTIM, BANK_B, "Bo Example"))


def test_another_banks_account_is_never_the_primary_subject(connect):
    alerts = read(connect(bics=(BANK_A,)), "networks", NETWORK)
    primaries = [alert.primary_subject and alert.primary_subject.account_number for alert in alerts]
    assert primaries == [MULE, MULE, None, MULE, None]


@pytest.mark.parametrize("damage", [{"value": Decimal("12.5")}, {"currency": "???"}, {"muleScore": 87}])
def test_a_bad_member_is_rejected_alone(harness, damage):
    network = NETWORK | {"transactionAlerts": [PAYMENT | damage, NETWORK["transactionAlerts"][1]]}
    items = read(harness, "networks", network)
    assert [type(item) for item in items] == [Alert, Rejected, Alert, Alert, Alert]
    assert len(items[0].network.transactions) == 1


def test_one_id_may_serve_three_types_of_alert(harness):
    same = {"id": NETWORK["id"]}
    network = NETWORK | {"accountAlerts": [ACCOUNT | same], "transactionAlerts": [PAYMENT | same]}
    assert len({alert.source_id for alert in read(harness, "networks", network)}) == 3


def test_a_time_without_a_zone_is_the_institutions():
    assert mapped(time="2025-07-01T12:00:00").raised_at.isoformat() == "2025-07-01T12:00:00+02:00"


@given(st.integers(1, 5 * 10**12), st.sampled_from([(None, "EUR", 100), ("JPY", "JPY", 1), ("KWD", "KWD", 1000)]))
def test_amounts_are_minor_units(value, case):
    stated, currency, units = case
    amount = mapped(value=value, currency=stated).network.transactions[0].amount
    assert (amount.value * units, amount.currency) == (value, currency)


@given(st.integers(1, 10**9), st.floats(0, 1))
def test_an_alert_without_an_id_is_known_by_its_payment(value, score):
    alert = mapped(id=None, txnID=None, value=value)
    assert mapped(id=None, txnID=None, value=value, muleScore=score).source_id == alert.source_id
    assert mapped(id=None, txnID=None, value=value + 1).source_id != alert.source_id


@given(st.text(min_size=1), st.text(min_size=1))
def test_a_source_id_gives_back_any_ids(alert_id, network_id):
    key = AlertKey("network", alert_id, network_id)
    assert AlertKey.parse(key.source_id) == key


@pytest.mark.parametrize(
    ("duration", "words"),
    [
        ("PT0S", "less than a second"),
        ("P1DT2H", "1 day 2 hours"),
        ("P2MT1M0.5S", "2 months 1 minute 0.5 seconds"),
        ("P1Y3W", "1 year 3 weeks"),
        ("P", "P"),
        ("7m", "7m"),
    ],
)
def test_a_reason_gives_a_duration_in_words(harness, duration, words):
    network = read(harness, "networks", NETWORK | {"elapsedTime": duration})[0]
    assert f"The dispersion took {words}" in [reason.text for reason in network.reasons]
    assert f"The funds stayed for {words}" in [reason.text for reason in mapped(dwellTime=duration).reasons]


@pytest.mark.parametrize(
    ("changes", "accounts"), [({}, [MULE, NEXT]), ({"accountAlerts": None, "transactionAlerts": None}, [])]
)
def test_a_network_about_no_single_account_is_its_own_subject(harness, changes, accounts):
    alert = read(harness, "networks", NETWORK | changes)[0]
    itself, *others = alert.subjects
    assert (alert.primary_subject, itself.name) == (None, f"Dispersion network {NETWORK['networkID']}")
    assert [(each.role, each.account_number) for each in others] == [("related", number) for number in accounts]


def victims_in(harness, network):
    accounts = read(harness, "networks", network)[0].network.accounts
    return [account.source_id for account in accounts if account.extra.get("victim")]


def test_money_that_comes_back_makes_no_mule_of_the_victim(harness):
    bait = Transfer(source=MULE, dest=VICTIM, value=500, time=PAID_AT + timedelta(hours=1))
    assert victims_in(harness, network_alert(dispersion(bait))) == [VICTIM]


def test_tracing_a_later_payment_makes_no_victim_of_the_mule(harness):
    payments = [payment | {"generation": None} for payment in NETWORK["transactionAlerts"]]
    traced = {"transactionAlerts": payments, "accountAlerts": [], "sourceTxnID": payments[1]["txnID"]}
    assert victims_in(harness, NETWORK | traced) == []


@given(st.integers(1, 5 * 10**12), st.lists(st.sampled_from([None, "KWD"]), max_size=5), st.integers(0, 5))
def test_one_copy_that_states_the_currency_settles_it(value, others, place):
    copies = [mapped(value=value, currency=each) for each in (*others[:place], "KWD", *others[place:])]
    assert reduce(merge_copy, copies).network == mapped(value=value, currency="KWD").network
