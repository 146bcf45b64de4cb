"""What real exports hold that could lose a row or change its meaning without a word."""

import json

import pytest

from hub.sdk import FormerId, UnreadableFile
from tests.adapters.tabular.files import outcomes, read, rows, workbook

HEAD = "id,occurred_at,amount,currency"


def told(content, **options):
    notices = []
    return read(content, notice=notices.append, **options), "\n".join(notices)


@pytest.mark.parametrize("placeholder", ["NOTPROVIDED", "NONREF", "n/a", "NULL", "\\N", "-"])
def test_a_placeholder_is_no_id(placeholder):
    text = f"{HEAD}\n{placeholder},2026-03-01,1,EUR\n{placeholder},2026-03-01,2,EUR\n"
    assert outcomes(text) == outcomes(text.replace(f"\n{placeholder},", "\n,"))
    assert len(set(outcomes(text))) == 2


@pytest.mark.parametrize("between", [0, 5000])
def test_an_id_that_comes_again_with_other_content_is_rejected(between):
    others = "".join(f"t{number},2026-03-01,1,EUR\n" for number in range(between))
    *_, copy, other = outcomes(f"{HEAD}\né,2026-03-01,1,EUR\n{others}é,2026-03-01,1,EUR\né,2026-03-01,2,EUR\n")
    assert copy == "é"
    assert f"'é' is repeated: line {between + 3} has this id" in other


def test_a_later_version_may_share_its_id():
    text = f"{HEAD},status\nx,2026-03-01,1,EUR,pending\nx,2026-03-02,1,EUR,completed\nx,2026-03-02,9,EUR,returned\n"
    assert [each[:6] for each in outcomes(text)] == ["x", "x", "line 4"]
    assert outcomes("id,first_name,source_updated_at\nc,A,2026-03-01\nc,B,2026-03-02", record_type="actor") == [
        "c",
        "c",
    ]


def test_an_unread_reference_tells_payments_apart_and_the_old_id_is_given():
    def found(*references):
        return list(rows("Ref,occurred_at,amount\n" + "".join(f"{each},2026-03-04,€9\n" for each in references)))

    (first,), (second,), both = found("A"), found("B"), found("B", "A", "A")
    assert first.item.source_id != second.item.source_id
    assert [row.item.source_id for row in both[:2]] == [second.item.source_id, first.item.source_id]
    assert both[2].item.source_id == first.item.source_id.removesuffix("-1") + "-2"
    assert first.former == FormerId(found("")[0].item.source_id, {"ref": "A"})


def test_a_payee_called_total_is_counted():
    items, notices = told("creditor_name,occurred_at,amount\nTotal,21.03.2026,-45.00\nTotal,,-45.00\n", currency="EUR")
    assert [item.place for item in items] == ["line 2"]
    assert "as totals" in notices and "line 3" in notices


@pytest.mark.parametrize(
    ("content", "mapping"),
    [
        ("occurred_at,amount,Ccy\n2026-03-01,1500,JPY", None),
        ("occurred_at,amount,Währung\n2026-03-01,1500,392", '[constants]\ncurrency = "EUR"'),
        ("occurred_at,Sum (JPY)\n2026-03-01,1500", '[columns]\namount = "Sum (JPY)"'),
        ('{"currency": "JPY", "rows": [{"occurred_at": "2026-03-01", "amount": 1500}]}', None),
        (workbook({"A": [["occurred_at", "amount"], ["2026-03-01", 1500]]}, {"B2": "[$JPY-411] #,##0"}), None),
    ],
    ids=range(5),
)
def test_a_default_currency_yields_to_the_file(content, mapping):
    assert str(read(content, currency="EUR", mapping=mapping, record_type="transaction")[0].amount) == "1500 JPY"


def test_a_column_that_may_be_the_currency_stops_the_row():
    text = "id,occurred_at,amount,Unit\na,2026-03-01,5,EUR\nb,2026-03-01,5,JPY\n"
    assert "Unit looks like its currency" in outcomes(text, currency="EUR")[1]
    assert outcomes(text, currency="EUR", mapping='ignore = ["Unit"]') == ["a", "b"]
    assert outcomes(text.replace("Unit", "Original Currency"), currency="EUR") == ["a", "b"]


def test_unread_columns_and_missing_parties_are_reported():
    notices = told(f"{HEAD},sender_name\nt,2026-03-01,5,EUR,Ada")[1]
    assert "extra: sender_name" in notices and "1 of 1 payments have no parties" in notices and "Ada" not in notices
    assert told(f"{HEAD},debtor_name,creditor_name\nt,2026-03-01,5,EUR,Ada,Null")[1] == ""


def test_marks_of_an_export_are_no_values():
    (row,) = rows(f"{HEAD},debtor_actor_id,debtor_name,uetr\n17.0,2026-03-01,5,978,4.0,NULL,\\N")
    assert (row.item.source_id, row.former, row.item.amount.currency) == ("17", FormerId("17.0"), "EUR")
    assert (row.item.debtor.actor_id, row.item.debtor.name, row.item.uetr) == ("4", None, None)


def test_namibia_is_told_from_a_missing_value():
    def countries(text):
        return [item.country for item in read(text, record_type="actor")]

    assert countries('"id","country"\n"a",NA\n"b","NA"\n') == [None, "NA"]
    assert countries("id,country\na,NA\n") == ["NA"]
    assert countries("id,country,birth_date\na,NA,NA\n") == [None]


def test_iso_8859_2_is_not_taken_for_windows_1250():
    assert read("id,first_name\n1,Tomáš Košar".encode("iso8859-2"))[0].first_name == "Tomáš Košar"
    assert read("id,first_name\n1,Paweł Dąb".encode("cp1250"))[0].first_name == "Paweł Dąb"
    with pytest.raises(UnreadableFile, match="--encoding"):
        read("id,first_name\n1,Kršnak".encode("iso8859-2"))


@pytest.mark.parametrize(
    ("keys", "text", "result"),
    [
        ('date_format = "%Y%m%d %H%M%S"', "20260304 13000", "does not fit"),
        ('date_format = "%Y%m%d %H%M%S"', "20260304 013000", "2026-03-04T01:30:00+01:00"),
        ('date_format = "%m/%d/%Y %H:%M %Z"', "7/21/2026 23:30 UTC", "2026-07-21T23:30:00+00:00"),
        ('date_format = "%m/%d/%Y %H:%M %Z"', "7/21/2026 23:30 PDT", "2026-07-21T23:30:00-07:00"),
        ('date_format = "%m/%d/%Y %H:%M %Z"', "7/21/2026 23:30 IST", "several zones"),
        ('date_format = "%Y%m%dT%H%MZ"', "20260721T2330Z", "2026-07-21T23:30:00+00:00"),
        ('date_format = "%d.%m.%Y %H:%M %p"', "4.3.2026 02:05 PM", "2026-03-04T14:05:00+01:00"),
        ('date_format = "%s"', "1772616600000", "2026-03-04T09:30:00+00:00"),
        ('[date_formats]\noccurred_at = "unix"', "1772616600", "2026-03-04T09:30:00+00:00"),
        ('date_format = "unix_ms"', "1772616600", "no plausible time"),
        ('decimal = "."', "1772616600", "looks like a Unix time"),
        ('day_zero = 2026-01-01\ntime_unit = "hours"', "17", "2026-01-01T17:00:00+01:00"),
    ],
)
def test_times_under_a_mapping(keys, text, result):
    (item,) = read(f"{HEAD}\nt,{text},5,EUR", mapping=keys)
    assert result in (getattr(item, "reason", None) or item.occurred_at.isoformat())


def test_a_format_guesses_no_century_and_need_not_fit_every_column():
    assert "four digits" in outcomes("id,birth_date\n1,450204", mapping='date_format = "%y%m%d"')[0]
    text = f"{HEAD},value_date\nt,04-03-2026 14.05,5,EUR,05-03-2026"
    assert str(read(text, mapping='date_format = "%d-%m-%Y %H.%M"')[0].value_date) == "2026-03-05"


def test_minor_units_and_scales():
    text = f"{HEAD}\na,2026-03-01,0012550,EUR\nb,2026-03-01,0012500,JPY\n"
    assert [str(item.amount) for item in read(text, mapping="minor_units = true")] == ["125.50 EUR", "12500 JPY"]
    assert [str(item.amount) for item in read(text, mapping="implied_decimals = 2")] == ["125.50 EUR", "125 JPY"]
    assert "look like cents" in told(text)[1]
    assert read("id,score,title\na,850,T", mapping="[scales]\nscore = 1000")[0].score == 0.85


def test_a_file_with_no_header_and_rows_to_skip():
    mapping = '[columns]\noccurred_at = "column 1"\namount = "column 3"\n[skip_rows]\n"column 2" = ["*balance", "TRL"]'
    text = "01.03.2026;Opening balance;9,00\n21.03.2026;Name;42,10\n2;TRL\n"
    items, notices = told(text, mapping=mapping, currency="EUR")
    assert [str(item.amount) for item in items] == ["42.10 EUR"]
    assert "skip_rows: 2" in notices


def test_a_wrapped_list_is_found_or_named():
    people = [{"id": "c1", "first_name": "Ada"}, {"id": "c2", "first_name": "Bram"}]
    assert outcomes(json.dumps({"count": 2, "data": {"customers": people}})) == ["c1", "c2"]
    two = json.dumps({"old": people[:1], "new": people[1:]})
    assert outcomes(two, mapping='records = ["old", "new"]') == ["c1", "c2"]
    with pytest.raises(UnreadableFile, match="'old' or 'new'"):
        read(two)
    assert outcomes(json.dumps(people[0] | {"cards": people})) == ["c1"]


def test_a_line_above_json_lines_is_named():
    first, second = outcomes('# nightly export\n{"id": "c1", "first_name": "Ada"}\n')
    assert (first[:22], second) == ("line 1: not valid JSON", "c1")
