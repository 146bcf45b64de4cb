from datetime import datetime

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from adapters.tabular import limits
from hub.sdk import UnreadableFile
from tests.adapters.tabular.files import CLEAN, HEADER, edited, outcomes, read, workbook

NAMES = HEADER.strip().split(",")
TABLE = [
    NAMES,
    [7, datetime.fromisoformat("2026-03-01T09:30"), 1250, "EUR", "Zoë Müller"],
    ["t2", datetime.fromisoformat("2026-03-21T19:30"), 12.5, "EUR", "José Example"],
]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_a_workbook_gives_the_records_of_the_csv(epoch):
    shifted = [["Payments"], [], *([None, *row] for row in TABLE), [None, "Total", None, "=SUM(D4:D5)"]]
    assert read(workbook({"Notes": [["Read me"]], "Data": shifted}, {"B4": "000"}, epoch)) == read(CLEAN)


@pytest.mark.parametrize(
    ("stored", "value"),
    [("0.30000000000000004", "0.30"), ("1.234", "1.234"), ("1.1E-2", "0.011"), ("12345678901234.56",) * 2],
)
def test_numbers_are_read_exactly_and_are_never_ambiguous(stored, value):
    data = edited(workbook({"Data": TABLE}), SHEET, lambda xml: xml.replace(b">12.5<", f">{stored}<".encode()))
    assert str(read(data, decimal=",")[1].amount.value) == value


def test_cells_that_lost_their_value_are_rejected():
    table = [NAMES, [1234567890123456789, 46082, 1, "EUR"], ["t", 46082, "=1+1", "EUR"], ["ok", 46082, 1, "EUR"]]
    rounded, uncalculated, good = read(workbook({"Data": table}))
    assert (rounded.place, uncalculated.place) == ("row 2", "row 3")
    assert rounded.reason.startswith("source_id: a spreadsheet has turned")
    assert uncalculated.reason.startswith("amount: ")
    assert good.occurred_at.isoformat() == "2026-03-01T00:00:00+01:00"


def test_no_sheet_of_records_is_passed_over_in_silence():
    data = workbook({"March": TABLE, "April": TABLE[:2]})
    with pytest.raises(UnreadableFile, match="March, April.*--sheet"):
        read(data)
    with pytest.raises(UnreadableFile, match="--sheet.*March, April"):
        read(data, sheet="May")
    assert outcomes(data, sheet="april") == ["7"]


def test_inline_rich_text_is_joined_without_its_pronunciation():
    cell = (
        "<c t='inlineStr'><is><r><t>Ada </t></r><r><t>Example</t></r><rPh><t>ay-da</t></rPh></is></c></row></sheetData>"
    )
    data = workbook({"Data": [NAMES, TABLE[1][:4]]})
    data = edited(data, SHEET, lambda xml: xml.replace(b"</row></sheetData>", cell.encode()))
    assert read(data)[0].debtor.name == "Ada Example"


@pytest.mark.parametrize(
    ("message", "edit"),
    [
        ("DOCTYPE", lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml),
        ("unpacks to more than", lambda xml: xml + b" " * 20_000_000),
        ("nested", lambda xml: b"<a>" * 100),
        ("damaged", lambda xml: xml[:-20]),
    ],
)
def test_a_hostile_or_broken_workbook_is_refused(message, edit):
    with pytest.raises(UnreadableFile, match=message):
        read(edited(workbook({"Data": TABLE}), SHEET, edit))


def with_shared_strings(data, strings):
    link = b'<Relationship Id="s" Type="x/sharedStrings" Target="theme/theme1.xml"/></Relationships>'
    data = edited(data, "xl/_rels/workbook.xml.rels", lambda xml: xml.replace(b"</Relationships>", link))
    return edited(data, "xl/theme/theme1.xml", lambda xml: f"<sst>{strings}</sst>")


def test_shared_strings_are_read_within_their_limit(monkeypatch):
    data = workbook({"Data": [NAMES, TABLE[1][:4]]})
    names = "".join(f"<si><t>{name}</t></si>" for name in NAMES)
    header = "".join(f"<c t='s'><v>{index}</v></c>" for index in range(5))
    row = "<c><v>1</v></c><c><v>46082</v></c><c><v>5</v></c><c t='str'><v>EUR</v></c><c t='s'><v>5</v></c>"
    data = edited(data, SHEET, lambda xml: f"<sheetData><row>{header}</row><row>{row}</row></sheetData>")
    data = with_shared_strings(data, names + "<si><t>Zoë_x000D_\nExample</t></si>")
    assert read(data)[0].debtor.name == "Zoë\nExample"
    monkeypatch.setattr(limits, "XLSX_SHARED_STRINGS", 20)
    with pytest.raises(UnreadableFile, match="MB of text"):
        read(data)
