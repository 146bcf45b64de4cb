"""MT940 and MT942."""

from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.swift_mt import SwiftMt
from hub.sdk import UnreadableFile
from tests.adapters.iso20022 import messages as iso
from tests.adapters.iso20022 import test_iso20022_entries as camt
from tests.adapters.swift_mt.test_swift_mt import UETR, items, message, rows

OWN, OTHER = "NL02FICT0123456789", "DE02100100100006820101"
DEBIT = ":61:2603020302D12,50NTRFNONREF"


def mt940(*entries, opening="60F:C260301EUR100,", closing="62F:C260302EUR87,50", number="1/1", own=OWN):
    return "\n".join([":20:S-1", f":25:{own}", f":28C:{number}", f":{opening}", *entries, f":{closing}", "-\n"])


def mt942(*entries):
    return "\n".join([":20:I-1", f":25:{OWN}", ":28C:1/1", ":34F:EUR0,", ":13D:2603021200+0100", *entries, "-\n"])


def ids(content):
    return [one.source_id for one in items(content)]


@given(
    st.lists(
        st.tuples(st.decimals(0, 10**9, places=2), st.sampled_from(["C", "D", "RC", "RD", "CR", "DR"])), max_size=5
    ),
    st.sampled_from(["", ":940:\n", "FICTNL2A\n940\nFICTNL2A\n", "0000 01FICTNL2AXXXX00001\n940 00\n"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_generated_statements_come_back(wanted, banner, line_end):
    entries = [f":61:260302{mark}{value}NTRFNONREF\n:86:RENT".replace(".", ",") for value, mark in wanted]
    content = (banner + mt940(*entries) + banner + mt942(*entries)).replace("\n", line_end)
    found = items(content)
    assert SwiftMt().recognises(content.encode())
    sides = [(value, "inbound" if mark in ("C", "CR", "RD") else "outbound", "RENT") for value, mark in wanted]
    assert [(one.amount.value, one.direction, one.remittance) for one in found] == sides * 2
    assert ids(content)[: len(wanted)] == ids(content)[len(wanted) :]
    assert len(set(ids(content))) == len(wanted)


@settings(max_examples=300)
@given(st.data())
def test_damaged_statements_give_rows_or_a_refusal(data):
    content = mt940(DEBIT, f":86:/CNTP/{OTHER}/EXMPDEFF/BO//", DEBIT, ":86:166?20EREF+1?32BO")
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        content = (
            content[:at]
            + data.draw(st.text(":/?-\n 0C\x00", max_size=3))
            + content[at + data.draw(st.integers(0, 9)) :]
        )
    with suppress(UnreadableFile):
        assert all(row.place.startswith("message") for row in rows(content))


@pytest.mark.parametrize(
    "text",
    [
        f"116?00TRANSFER?20EREF+E-1?21SVWZ+RENT FOR MARCH?30EXMPDEFF?31{OTHER[:9]}\n{OTHER[9:]}?32BO \nEXAMPLE",
        f"020~00TRANSFER~20EREF+E-1~21SVWZ+RENT FOR MARCH\n~30EXMPDEFF~32BO~33EXAMPLE~38{OTHER}",
        f"/EREF/E-1//CNTP/{OTHER}/EXMPDEFF/BO EXAMP\nLE/DELFT//REMI/USTD//RENT FOR MARCH/",
        f"/TRTP/SEPA/IBAN/{OTHER}/BIC/EXMPDEFF/NAME/BO EXAMPLE\n/REMI/RENT FOR MARCH/EREF/E-1",
        f"/EREF/E-1/ORDP//NAME/ADA/BENM//NAME/BO EXAMPLE/IBAN/{OTHER}/BIC/EXMPDEFF/REMI/RENT FOR MARCH",
    ],
)
def test_a_structured_field_86(text):
    [found] = items(mt940(DEBIT, f":86:{text}"))
    assert (found.creditor.name, found.creditor.account_number) == ("BO EXAMPLE", OTHER)
    assert (found.debtor.account_number, found.agent("creditor_agent").bic) == (OWN, "EXMPDEFF")
    assert (found.remittance, found.references.end_to_end_id, found.warnings) == ("RENT FOR MARCH", "E-1", ())


def test_labels_give_the_party_and_leave_the_text_whole():
    text = f"SEPA IBAN: {OTHER} BIC: EXMPDEFF\nNAAM: BO EXAMPLE OMSCHRIJVING: RENT\nUETR: {UETR}"
    [found] = items(mt940(DEBIT, f":86:{text}"))
    assert (found.creditor.name, found.creditor.account_number) == ("BO EXAMPLE", OTHER)
    assert (found.remittance, found.uetr) == (text, UETR)


CODES = [f"/{code}/" for code in ("NAME", "BENM", "ORDP", "ULTC", "ADDR", "CNTP", "EREF", "REMI", "ID", "X")]
SUBFIELDS = ["?00", "?20", "?21ABWA+", "?22EREF+", "?23MREF+", "?30", "?31", "?32", "?70"]


@given(st.lists(st.sampled_from([*CODES, *SUBFIELDS, "\n:30:", "\n:20:00 "]), min_size=1, max_size=8))
def test_no_word_of_field_86_is_lost(marks):
    [found] = items(mt940(DEBIT, ":86:" + "".join(f"{mark}word{number}" for number, mark in enumerate(marks))))
    kept = found.model_dump_json(exclude={"extra"})
    assert [number for number in range(len(marks)) if f"word{number}" not in kept] == []


def test_a_returned_payment_comes_from_its_first_beneficiary():
    [found] = items(mt940(":61:260302C12,50NRTINONREF", ":86:/RTRN/AC04/BENM//NAME/BO EXAMPLE"))
    assert (found.kind, found.debtor.name, found.creditor.account_number) == ("return", "BO EXAMPLE", OWN)


@pytest.mark.parametrize(
    ("own", "number", "bank"),
    [
        (f"{OWN}EUR", OWN, None),
        (f"/{OWN} EUR", OWN, None),
        ("10010010/0068201", "0068201", "10010010"),
        ("12/34", "12/34", None),
    ],
)
def test_field_25(own, number, bank):
    [found] = items(mt940(DEBIT, own=own))
    assert (found.debtor.account_number, found.agents[0].bank_code if found.agents else None) == (number, bank)


@pytest.mark.parametrize(
    ("dates", "booked", "valued"),
    [("2512310102", date(2026, 1, 2), date(2025, 12, 31)), ("2601021231", date(2025, 12, 31), date(2026, 1, 2)),
     ("2602300227", date(2026, 2, 27), None)],
)  # fmt: skip
def test_dates(dates, booked, valued):
    [found] = items(mt940(f":61:{dates}D12,50NTRFNONREF"))
    assert (found.occurred_at.date(), found.value_date) == (booked, valued)


def test_an_expected_entry_and_its_booking_have_one_id_in_either_family_of_formats():
    [expected] = items(mt942(":61:260302ED12,5NTRFNONREF//BK-1", ":61:260302ED3,NTRFNONREF"))
    [booked] = items(message("940", mt940(DEBIT + "//BK-1", ":86:RENT").removesuffix("\n-\n")))
    [in_xml] = iso.items(camt.report(camt.entry(), own=OWN))
    assert (expected.status, booked.status) == ("pending", "completed")
    assert expected.source_id == booked.source_id == in_xml.source_id


def test_equal_entries_on_two_pages_keep_apart():
    first = mt940(DEBIT, closing="62M:C260302EUR87,50")
    second = mt940(DEBIT, opening="60M:C260302EUR87,50", closing="62F:C260302EUR75,", number="1/2")
    assert ids((first + second) * 2) == ids(mt942(DEBIT, DEBIT)) * 2
    assert ids(first) != ids(second)


def test_a_bad_entry_costs_only_itself_and_shows_in_the_balance():
    refused, found = items(mt940(":61:260302D1.234,50NTRFNONREF", DEBIT.replace("12,50", "1,")))
    assert (refused.place, found.amount.value) == ("message 1, entry 1", Decimal(1))
    assert "closing balance" in found.warnings[0]


def test_a_statement_may_be_far_longer_than_a_payment():
    entries = [f"{DEBIT}\n:86:{'X' * 300} {number}" for number in range(4000)]
    assert len(set(ids(mt940(*entries) + mt940(DEBIT)))) == 4001
    refused, following = items(mt940(*entries * 9) + mt940(DEBIT))
    assert (refused.reason, following.status) == ("it is longer than 10,000,000 characters", "completed")
