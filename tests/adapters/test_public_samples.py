"""Files that other projects published, against payments that a separate script extracted from them."""

import json
from decimal import Decimal
from io import BytesIO
from pathlib import Path

import pytest

from adapters.iso20022 import Iso20022
from adapters.swift_mt import SwiftMt
from hub.domain import Transaction
from hub.sdk import PaymentUpdate, ReadOptions, Rejected

SAMPLES = Path(__file__).parents[3] / "shared" / "samples"
if not (SAMPLES / "expected.jsonl").exists():
    pytest.skip("the public samples are absent", allow_module_level=True)
EXPECTED = [json.loads(line) for line in (SAMPLES / "expected.jsonl").read_text().splitlines()]


def rows_of(content):
    [found] = [reader for reader in (Iso20022(), SwiftMt()) if reader.recognises(content[:65_536])]
    return list(found.read(BytesIO(content), ReadOptions()))


def payments_in(content):
    return [row.item for row in rows_of(content) if isinstance(row.item, Transaction)]


def parties(payment):
    return {
        "debtor_name": payment.debtor.name,
        "debtor_account": payment.debtor.account_number,
        "creditor_name": payment.creditor.name,
        "creditor_account": payment.creditor.account_number,
    }


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda expected: expected["file"])
def test_a_sample_gives_its_payments(expected):
    content = (SAMPLES / expected["file"]).read_bytes()
    rows, payments = rows_of(content), payments_in(content)

    for payment, wanted in zip(payments, expected["transactions"], strict=True):
        found = {"amount": payment.amount.value, "currency": payment.amount.currency, "uetr": payment.uetr}
        found |= parties(payment)
        assert {key: found[key] for key in wanted} == wanted | {"amount": Decimal(wanted["amount"])}
    covers = [{"index": index, **parties(one.underlying)} for index, one in enumerate(payments) if one.underlying]
    assert covers == expected.get("underlying", [])
    read = [row for row in rows if not isinstance(row.item, Rejected)]
    assert {row.original.message_type for row in read} == set(expected["type"].split("+"))
    assert len(rows) - len(read) == str(expected.get("notes")).count("not counted")
    assert payments or all(isinstance(row.item, PaymentUpdate) for row in rows)


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda expected: expected["file"])
def test_the_bytes_of_a_span_are_the_whole_message(expected):
    content = (SAMPLES / expected["file"]).read_bytes()
    for row in rows_of(content):
        if not isinstance(row.item, Rejected):
            assert row.item in [again.item for again in rows_of(content[row.original.start : row.original.end])]


@pytest.mark.parametrize("folder", ["iso20022", "mt"])
def test_all_samples_in_one_file_keep_their_ids_and_none_collide(folder):
    contents = [(SAMPLES / one["file"]).read_bytes() for one in EXPECTED if one["file"].startswith(folder)]
    ids = [payment.source_id for content in contents for payment in payments_in(content)]

    assert len(set(ids)) == len(ids)
    assert [payment.source_id for payment in payments_in(b"\r\n".join(contents))] == ids


@pytest.mark.parametrize(
    ("name", "count", "total"),
    [("camt052.v2.xml", 1, "200000"), ("camt052.v8.xml", 1, "200000"), ("camt054.v2.xml", 1, "200000"),
     ("camt054.v8-with-UETR.xml", 1, "200000"), ("mt940-abnamro.sta", 10, "345.93"), ("mt940-ing.sta", 7, "54.95"),
     ("mt940-rabobank-iban.sta", 4, "70"), ("mt940-sns.sta", 2, "25"), ("mt942-mbank.sta", 3, "0.03")],
)  # fmt: skip
def test_a_statement_gives_each_entry_once(name, count, total):
    found = [row.item for row in rows_of((SAMPLES / "statements" / name).read_bytes())]
    assert len(found) == len({one.source_id for one in found}) == count
    assert sum(one.amount.value for one in found) == Decimal(total)
