import pytest

from hub.sdk import Rejected, UnreadableFile
from tests.adapters.tabular.files import read, rows


def payments(*cells):
    return "id;occurred_at;amount;currency\n" + "".join(f";{when};{amount};EUR\n" for when, amount in cells)


def amounts(*texts, **options):
    return [str(item.amount.value) for item in read(payments(*(("2026-03-01", text) for text in texts)), **options)]


def times(*texts, **options):
    return [item.occurred_at.isoformat() for item in read(payments(*((text, "1") for text in texts)), **options)]


@pytest.mark.parametrize(
    "text",
    [
        "1234.5",
        "1,234.50",
        "1.234,50",
        "1\u00a0234,5",
        "1’234.50",
        "€1,234.50",
        "1234,50 eur",
        "1.2345E+3",
        "１２３４.５",
    ],
)
def test_spellings_of_an_amount(text):
    assert amounts(text) == ["1234.50"]


@pytest.mark.parametrize(
    "text", ["NaN", "inf", "1,23,4", "12 34", "1.2.3", "1_000", "5k", "ca. 5", "5 XY", "1-2", ".", "5-"]
)
def test_what_is_not_an_amount_is_rejected(text):
    (item,) = read(payments(("2026-03-01", text)))
    assert item.reason.startswith("amount: ")


def test_a_later_value_settles_the_decimal_mark():
    assert amounts("1.234", "5,50") == ["1234.00", "5.50"]
    assert amounts("1.234", "5.50") == ["1.234", "5.50"]
    assert amounts("1.234", decimal=",") == ["1234.00"]


@pytest.mark.parametrize("others", [[], ["5"], ["5,50", "5.50"]])
def test_an_unsettled_decimal_mark_stops_the_file(others):
    with pytest.raises(UnreadableFile, match=r"line 2, column amount: '1\.234' is ambiguous.*--decimal"):
        amounts("1.234", *others)


@pytest.mark.parametrize(
    "text",
    ["21/03/2026 14:05", "3/21/2026 2:05 PM", "21.03.2026, 14:05:00", "2026/03/21 14:05", "21-Mar-26 14:05",
     "March 21st, 2026 2:05pm", "21. März 2026 14:05", "20260321T140500", "Sat, 21 Mar 2026 14:05:00 +0100"],
)  # fmt: skip
def test_spellings_of_a_time(text):
    assert times(text) == ["2026-03-21T14:05:00+01:00"]


def test_a_later_value_settles_the_date_order():
    assert times("03/04/2026", "13/04/2026")[0].startswith("2026-04-03")
    assert times("03/04/2026", "04/13/2026")[0].startswith("2026-03-04")
    assert times("03/04/26", date_order="mdy")[0].startswith("2026-03-04")


@pytest.mark.parametrize("texts", [["03/04/2026"], ["13/04/26"], ["03/04/2026", "13/04/2026", "04/13/2026"]])
def test_an_unsettled_date_order_stops_before_the_row_that_depends_on_it(texts):
    reading = rows(payments(*((text, "1") for text in ["04/04/2026", *texts])))
    assert next(reading).item.occurred_at.day == 4
    with pytest.raises(UnreadableFile, match=f"line 3, column occurred_at: '{texts[0]}'.*--date-order"):
        next(reading)


def test_a_value_that_contradicts_an_option_is_rejected():
    items = read(payments(("04/13/2026", "1"), ("2026-03-01", "12.50")), date_order="dmy", decimal=",")
    assert [type(item) for item in items] == [Rejected, Rejected]


def test_a_birth_year_needs_its_century():
    assert read("id,birth_date\n1,21 Mar 55")[0].reason == "birth_date: the year needs four digits"


def test_a_time_whose_offset_is_in_doubt_has_a_warning():
    naive, aware = read(payments(("2026-03-01 09:30", "1"), ("2026-03-01T09:30Z", "1")), timezone=None)
    assert naive.occurred_at == aware.occurred_at
    assert (naive.warnings, aware.warnings) == (("a time with no zone was read as UTC: set --timezone",), ())
    assert "change of the clocks" in read(payments(("2026-10-25 02:30", "1")))[0].warnings[0]


def test_a_shared_symbol_is_settled_only_by_a_currency_that_uses_it():
    text = "id,occurred_at,amount\nt,2026-03-01,$5\n"
    assert str(read(text, currency="CAD")[0].amount) == "5.00 CAD"
    assert "--currency" in read(text, currency="EUR")[0].reason
