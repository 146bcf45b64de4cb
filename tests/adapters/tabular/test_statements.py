from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.tabular import Tabular
from hub.sdk import ReadOptions, Rejected, UnreadableFile
from tests.adapters.tabular.files import read

PARTIES = '[columns]\noccurred_at = "Date"\nown_account_number = "Own"\ncounterparty_name = "Name"\n'
SIGNED = PARTIES + 'amount = "A"'
HALVES = PARTIES + 'debit_amount = "A"\ncredit_amount = "B"'
MARKED = 'debit_credit = { column = "B", debit = ["D"], credit = ["C"] }\n' + SIGNED
FIXED = '[columns]\noccurred_at = "Date"\ndebtor_account_number = "Own"\ncreditor_name = "Name"\namount = "A"\n'
SWAPPED = 'swap_parties = { column = "B", values = ["C"] }\n' + FIXED


def items(mapping, *cells):
    text = "Date;Own;Name;A;B\n" + "".join(f"2026-03-21;001;Tessa;{each}\n" for each in cells)
    return read(text, mapping=mapping, currency="EUR")


def flows(mapping, *cells):
    """What each row does to the own account, or why it is rejected."""
    signs = {("001", None, None, "Tessa"): -1, (None, "Tessa", "001", None): 1}
    return [
        item.reason
        if isinstance(item, Rejected)
        else item.amount.value
        * signs[item.debtor.account_number, item.debtor.name, item.creditor.account_number, item.creditor.name]
        for item in items(mapping, *cells)
    ]


@pytest.mark.parametrize(
    ("mapping", "debit", "credit"),
    [
        (SIGNED, "-{};", "+{};"),
        (SIGNED, "({});", "{};"),
        (SIGNED, "{} DR;", "EUR {} CR;"),
        ('negative = "inbound"\n' + SIGNED, "{};", "{}-;"),
        (HALVES, "{};", "-;{}"),
        (HALVES, "-{};0.00", "0.00;{}"),
        (MARKED, "{};D", "{};c"),
        (MARKED, "-{};D", "{};C"),
        (SWAPPED, "-{};D", "{};C"),
        (SWAPPED, "{};", "{};C"),
        (SWAPPED, "{};DR", "{};C"),
    ],
)
@given(st.lists(st.integers(-(10**9), 10**9).filter(bool), min_size=1, max_size=4))
def test_each_way_of_writing_the_direction_gives_the_same_flows(mapping, debit, credit, cents):
    values = [Decimal(each).scaleb(-2) for each in cents]
    assert flows(mapping, *((debit if value < 0 else credit).format(abs(value)) for value in values)) == values


@pytest.mark.parametrize(
    ("mapping", "good", "bad", "reason"),
    [
        (HALVES, "5;", "5;900.00", "both columns are filled"),
        (HALVES, "5;", "-5;", "as in a reversal"),
        (HALVES, "5;", ";", "a value is required"),
        (MARKED, "5;D", "5;X", "neither as debit nor as credit"),
        (MARKED, "5;D", "-5;C", "as in a reversal"),
        (MARKED, "5;D", "5 CR;D", "both as a debit and as a credit"),
        (SWAPPED, "5;D", "5;CR", "other_values"),
        (SWAPPED, "5;D", "5;", "other_values"),
        (FIXED, "5;", "-5;", "own_account_number"),
        (FIXED, "5;", "5 CR;", "DR or CR gives the direction"),
    ],
)
def test_a_row_whose_direction_is_in_doubt_is_rejected(mapping, good, bad, reason):
    *first, last = flows(mapping, good, good, bad)
    assert first == [-5, -5]
    assert reason in last


def test_agents_and_ultimate_parties_change_sides_too():
    (item,) = items(SWAPPED + 'creditor_agent_name = "Name"\nultimate_creditor_name = "Name"', "5;C")
    assert ([agent.role for agent in item.agents], item.ultimate_debtor.name) == (["debtor_agent"], "Tessa")
    assert item.ultimate_creditor is None


def test_a_credit_keeps_its_id_when_the_mapping_learns_of_signs():
    fixed = FIXED.replace("debtor_account", "creditor_account").replace("creditor_name", "debtor_name")
    assert items(fixed, "5;")[0].source_id == items(SIGNED, "5;")[0].source_id


def test_two_amounts_are_never_joined():
    with pytest.raises(UnreadableFile, match="debit_amount and credit_amount"):
        items(FIXED.replace('"A"', '["A", "B"]'), "5;", ";900")
    assert str(items(FIXED.replace('"A"', '["A", "B"]'), "5;USD")[0].amount) == "5.00 USD"


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("no-such-mapping", "one of: amlsim"),
        ('[columns]\nammount = "A"', "not a canonical column"),
        ('negative = "outbound"\n' + FIXED, "own_account_number"),
        ('date_format = "%d.%m"', "needs a year"),
        ('date_format = "%d.%m.%Y %I:%M"', "%I needs %p"),
        ('date_format = "%d.%m.%Y %Q"', "does not know"),
        ('time_unit = "hours"', "needs a day_zero"),
        ('encoding = "none"', "not a known text encoding"),
        ('type = "alert"\n[scales]\ntitle = 10', "does not apply"),
    ],
)
def test_a_mapping_that_fits_no_file_is_refused_without_one(mapping, message):
    with pytest.raises(UnreadableFile, match=message):
        Tabular().check(ReadOptions(mapping=mapping))
