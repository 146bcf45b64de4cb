"""Rows whose meaning depends on other rows, or on another export of the same payments."""

import tomllib
from decimal import Decimal

import pytest

from hub.sdk import Rejected
from tests.adapters.tabular.files import outcomes, read, rows
from tests.adapters.tabular.test_statements import HALVES, SIGNED, flows
from tests.adapters.tabular.test_suggest import suggest

PLAIN = "occurred_at,amount,currency,debtor_name,{}\n2026-03-04,125.00,EUR,Ada,{}\n"
RELEASE_IDS = [
    "row-365d505bb8d60cef3de07ab8ce98a0c1-1",
    "row-ad68b933261eac082f6bb7345baf6dfd-1",
    "row-ad68b933261eac082f6bb7345baf6dfd-2",
]


@pytest.mark.parametrize(
    ("names", "pending", "booked"),
    [
        ("status", "pending", "completed"),
        ("Completed Date,Balance", ",", "2026-03-06,857.90"),
        ("Info", "Umsatz vorgemerkt", "Umsatz gebucht"),
    ],
)
def test_a_pending_row_and_its_booking_have_one_id(names, pending, booked):
    first, second = PLAIN.format(names, pending), PLAIN.format(names, booked)
    for mapping in (None, suggest(first), suggest(second)):
        (one,), (other,) = read(first, mapping=mapping), read(second, mapping=mapping)
        assert one.source_id == other.source_id


def test_a_draft_maps_or_ignores_what_changes_on_booking():
    draft = tomllib.loads(suggest(PLAIN.format("Info,Completed Date,Balance", "Umsatz gebucht,2026-03-06,8.90")))
    assert (draft["columns"]["status"], draft["ignore"]) == ("Info", ["Completed Date", "Balance"])


def test_rows_that_differ_in_status_stay_apart_and_give_their_first_ids():
    text = PLAIN.format("status", "rejected") + "2026-03-04,125.00,EUR,Ada,completed\n" * 2
    found = list(rows(text))
    assert len({row.item.source_id for row in found}) == 3
    assert [row.former.source_id for row in found] == RELEASE_IDS


def test_a_pending_row_replaces_nothing_unless_it_says_when_it_was_updated():
    def is_final(names, cells):
        return getattr(next(rows(PLAIN.format(names, cells))), "is_final", False)

    assert is_final("id,status", "y,pending")
    assert is_final("status", "pending")
    assert not is_final("id,status", "y,returned")
    assert not is_final("id,status,source_updated_at", "y,pending,2026-03-05")


@pytest.mark.parametrize("name", ["Ccy", "currency"])
def test_an_empty_currency_among_other_currencies_is_rejected(name):
    text = f"occurred_at,amount,{name}\n2026-03-04,200,\n" + "2026-03-04,1,EUR\n" * 3000
    assert read(text, currency="EUR")[0].amount.currency == "EUR"
    text += "2026-03-04,100,JPY\n"
    assert f"its currency in {name} is empty" in outcomes(text, currency="EUR")[0]
    stated = f'[columns]\ncurrency = "{name}"\n[constants]\ncurrency = "USD"'
    assert read(text, mapping=stated)[0].amount.currency == "USD"


@pytest.mark.parametrize(("debits", "is_told"), [(1, True), (3, False)])
def test_a_minus_on_too_few_debits_is_reported(debits, is_told):
    said = []
    text = "Date;Own;Name;A;B\n" + "2026-03-21;001;Tessa;-42.10;\n" * debits
    assert not any(
        isinstance(item, Rejected) for item in read(text, mapping=HALVES, currency="EUR", notice=said.append)
    )
    assert any("reversals" in sentence for sentence in said) == is_told


def test_a_minus_on_half_of_the_debits_is_rejected():
    paid, reversal = flows(HALVES, "42.10;", "-42.10;")
    assert paid == Decimal("-42.10")
    assert "reversal" in reversal


def test_a_plus_may_follow_the_number():
    received, contradictory = flows(SIGNED, "46.10+;", "-46.10+;")
    assert received == Decimal("46.10")
    assert "not a number" in contradictory


@pytest.mark.parametrize(("name", "meaning"), [("Card Member", "inbound"), ("Payee", "outbound")])
def test_a_draft_doubts_the_minus_where_most_amounts_have_none(name, meaning):
    text = f"Date,{name},Amount\n" + "".join(f"03/14/2026,Ada,{amount}\n" for amount in ("4.10", "2.10", "-9.00"))
    assert f'negative = "{meaning}"  # guess, CHECK' in suggest(text)


@pytest.mark.parametrize("name", ["Source amount (after fees)", "Moved"])
def test_a_draft_never_takes_a_fee_for_the_amount(name):
    text = f"Date,Source fee amount,Exchange rate,{name}\n2026-03-04,4.10,0.92,1000.00\n"
    assert tomllib.loads(suggest(text))["columns"]["amount"] == name


def test_a_draft_knows_abbreviated_headings():
    text = "ACCT_NO|POST_DT|DR_CR_IND|TXN_AMT|CPTY_NAME|CPTY_ACCT\n1000234|14-MAR-26|D|15.00|Quillon KK|99881\n"
    columns = tomllib.loads(suggest(text))["columns"]
    assert (columns["counterparty_name"], columns["counterparty_account_number"]) == ("CPTY_NAME", "CPTY_ACCT")


def test_where_no_row_is_pending_the_balance_tells_two_files_payments_apart():
    first, second = PLAIN.format("Balance", "875.00"), PLAIN.format("Balance", "750.00")
    for mapping in (None, suggest(first)):
        assert read(first, mapping=mapping)[0].source_id != read(second, mapping=mapping)[0].source_id
