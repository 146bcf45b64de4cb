"""Currencies above the header, and drafts for files with several amounts, whole amounts or kinds of row."""

import json

import pytest

from hub.sdk import UnreadableFile
from tests.adapters.tabular.files import outcomes, read
from tests.adapters.tabular.test_suggest import suggest

TABLE = "\n\nsource_id,occurred_at,amount,debtor_name\nt,2026-03-04,1500,Ada\n"


@pytest.mark.parametrize(
    ("title", "currency"),
    [
        ("Account,123456\nCurrency,JPY", "JPY"),
        ("Account currency:,,TRY", "TRY"),
        ("Kontowährung: CHF", "CHF"),
        ("Account,Currency,BIC\n123456,USD,FICTNL2A", "USD"),
        ("All amounts are in GBP", "GBP"),
        ("Base currency,USD", "EUR"),
        ("USD Trading Ltd", "EUR"),
        ("Valuta,04.03.2026", "EUR"),
    ],
)
def test_a_currency_above_the_header_outranks_the_default(title, currency):
    notes = []
    [payment] = read(title + TABLE, currency="EUR", notice=notes.append)
    assert (payment.amount.currency, "above the header" in str(notes)) == (currency, currency != "EUR")


@pytest.mark.parametrize("title", ["Currency,$", "Currency,USD\nCurrency,EUR"])
def test_one_that_leaves_a_choice_needs_the_mapping(title):
    assert "leaves a choice" in outcomes(title + TABLE, currency="EUR")[0]
    assert read(title + TABLE, mapping='[constants]\ncurrency = "USD"')[0].amount.currency == "USD"


@pytest.mark.parametrize(
    ("names", "cells", "money"),
    [
        ("Original Amount,Original Currency,Billed Amount,Billing Currency", "20.00,USD,18.40,GBP", "18.40 GBP"),
        ("TXN_AMT_LCY,TXN_AMT_FCY,TXN_CCY", "18.40,20.00,USD", "18.40 EUR"),
        ("Amount,Billing Amount,Billing Currency", "20.00,18.40,GBP", "20.00 EUR"),
        ("Transaction Amount,Transaction Currency,Billing Amount,Billing Currency", "20.00,USD,18.40,GBP", "20.00 USD"),
        ("Original Amount,Original Currency", "20.00,USD", "20.00 USD"),
        ("Amount,Account Currency", "18.40,GBP", "18.40 GBP"),
    ],
)
def test_a_draft_gives_an_amount_only_its_own_currency(names, cells, money):
    content = f"Date,Payee,{names}\n2026-03-04,Bo,{cells}\n"
    [payment] = read(content, mapping=suggest(content, currency="EUR"))
    assert f"{payment.amount.value} {payment.amount.currency}" == money


@pytest.mark.parametrize(("value", "is_asked"), [("12550", True), ("125.50", False)])
def test_a_draft_asks_whether_whole_amounts_are_cents(value, is_asked):
    draft = suggest(f"Date,Payee,Amount,Currency\n2026-03-04,Bo,{value},EUR\n")
    assert ("minor_units = false  # guess, CHECK" in draft) == is_asked


def test_a_column_of_kinds_gives_the_sides_and_an_unclear_kind_gets_none():
    kinds = ("ATM Withdrawal", "Deposit", "Fee", "Credit transfer", "Fee refund")
    content = "Date,Counterparty,Type,Amount,Currency\n" + "".join(f"2026-03-04,Bo,{it},5.00,EUR\n" for it in kinds)
    draft = suggest(content)
    found = [getattr(each, "direction", None) for each in read(content, mapping=draft)]
    assert found == ["outbound", "inbound", "outbound", None, None]
    assert "need a side: Credit transfer, Fee refund" in draft


def test_a_list_that_goes_unread_is_named():
    row = {"bookingDate": "2026-03-04", "amount": "-5.00", "currency": "EUR", "creditorName": "Bo"}
    content, notes = json.dumps({"transactions": {"pending": [row], "booked": [row]}}), []
    with pytest.raises(UnreadableFile, match=r'records = \["transactions.pending", "transactions.booked"\]'):
        read(content)
    draft = suggest(content)
    assert "CHECK: these lists are not read: transactions.pending" in draft
    assert len(read(content, mapping=draft, notice=notes.append)) == 1
    assert "does not name them: transactions.pending" in str(notes)
