import csv
import io
import json
from contextlib import suppress
from datetime import datetime
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from hub.domain import Record, Transaction
from hub.sdk import Rejected, UnreadableFile
from tests.adapters.tabular.files import AMSTERDAM, CLEAN, HEADER, edited, read, workbook

PAYMENTS = st.lists(
    st.tuples(
        st.text("0123456789AB", min_size=1, max_size=8),
        st.datetimes(datetime.fromisoformat("2020-01-01"), datetime.fromisoformat("2030-01-01")).map(
            lambda moment: moment.replace(hour=12, microsecond=0, fold=0)
        ),
        st.integers(0, 10**12).map(lambda cents: Decimal(cents).scaleb(-2)),
        st.text("abé王 ,;|\t\"'\n", min_size=1, max_size=12).map(lambda name: f"A{name}z"),
    ),
    min_size=1,
    max_size=5,
    unique_by=lambda payment: payment[0],
)
DATES = [
    ("%Y-%m-%dT%H:%M:%S", None),
    ("%d.%m.%Y %H:%M:%S", "dmy"),
    ("%m/%d/%Y %I:%M:%S %p", "mdy"),
    ("%d %b %Y %X", None),
]
MARKS = [{",": None}, {}, {",": ".", ".": ","}, {",": " ", ".": ","}, {",": "'"}]


def expected(payments):
    return [
        Transaction(
            source_id=source_id,
            occurred_at=moment.replace(tzinfo=AMSTERDAM),
            amount={"value": value, "currency": "EUR"},
            debtor={"name": name},
        )
        for source_id, moment, value, name in payments
    ]


@settings(max_examples=150)
@given(
    PAYMENTS,
    st.sampled_from(DATES),
    st.sampled_from(MARKS),
    st.permutations(range(5)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.fixed_dictionaries(
        {
            "delimiter": st.sampled_from(",;\t|"),
            "quoting": st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
            "lineterminator": st.sampled_from(["\n", "\r\n"]),
        }
    ),
)
def test_records_read_back_the_same_in_any_dialect(payments, dates, marks, order, encoding, dialect):
    table = [HEADER.strip().upper().split(",")] + [
        [source_id, moment.strftime(dates[0]), f"{value:,f}".translate(str.maketrans(marks)), "EUR", name]
        for source_id, moment, value, name in payments
    ]
    csv.writer(text := io.StringIO(), **dialect).writerows([row[index] for index in order] for row in table)
    assert read(text.getvalue().encode(encoding), date_order=dates[1]) == expected(payments)


@given(PAYMENTS)
def test_records_read_back_the_same_from_a_workbook(payments):
    table = [HEADER.strip().split(","), *([*payment[:3], "EUR", payment[3]] for payment in payments)]
    assert read(workbook({"Data": table})) == expected(payments)


NOISE = [b'"', b"\n", b",", b"\x00", b"E+999999", b"e-99999999", b"9" * 40, b"{", b"[", b"-", b"<", b"%"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3) | st.sampled_from(NOISE)),
    min_size=1,
    max_size=4,
)
BOOK = workbook({"Data": [line.split(",") for line in CLEAN.splitlines()] + [[1, 46082.5, 12.5, "EUR"]]})
LINE = {"id": 1, "occurred_at": "21/03/2026 10:00", "amount": 12.5, "currency": "EUR", "debtor": {"name": "A"}}
SEEDS = [
    CLEAN.encode(),
    CLEAN.encode("utf-16"),
    b"id,score,title\n1,12.5%,A\n",
    (json.dumps(LINE) + "\n").encode() * 2,
    BOOK,
]


def mutate(data, edits):
    for where, cut, insert in edits:
        start = int(where * len(data))
        data = data[:start] + insert + data[start + cut :]
    return data


@settings(max_examples=400)
@given(st.sampled_from([*SEEDS, "xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"]), EDITS)
def test_damaged_bytes_give_rows_or_a_refusal(seed, edits):
    data = edited(BOOK, seed, lambda xml: mutate(xml, edits)) if isinstance(seed, str) else mutate(seed, edits)
    with suppress(UnreadableFile):
        assert all(isinstance(item, Record | Rejected) for item in read(data))
