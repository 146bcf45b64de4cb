"""Encodings, envelopes, faults, limits and ids."""

import tracemalloc
from contextlib import suppress
from decimal import Decimal
from io import BytesIO
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from adapters.iso20022 import Iso20022
from hub.sdk import ReadOptions, UnreadableFile
from tests.adapters.iso20022.messages import (
    DECLARATION,
    UETR,
    app_header,
    document,
    items,
    outcomes,
    pacs008,
    rows,
    tag,
    transfer,
)

SCHEMA = Path(__file__).parents[4] / "shared" / "samples" / "xsd" / "pacs.008.001.08.xsd"
A, B, C = (pacs008(message_id=name) for name in "ABC")
ACCENTED = pacs008(transfer(debtor="Zoë Exämple"))
names = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=35)
payments = st.lists(st.tuples(st.decimals(0, 10**9, places=2), names, names), min_size=1, max_size=4)


def generated(wanted):
    return pacs008(*(transfer(str(value), "EUR", debtor, creditor) for value, debtor, creditor in wanted))


def spans(content):
    return [content.encode()[row.original.start : row.original.end].decode() for row in rows(content)]


@given(payments, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))
def test_generated_payments_come_back(wanted, encoding):
    found = items(generated(wanted).encode(encoding))
    assert [(one.amount.value, one.debtor.name, one.creditor.name) for one in found] == wanted
    assert len({one.source_id for one in found}) == len(wanted)


@pytest.mark.skipif(not SCHEMA.exists(), reason="the public schemas are absent")
@given(payments)
def test_generated_messages_are_valid(wanted):
    assert etree.XMLSchema(etree.parse(SCHEMA)).validate(etree.fromstring(generated(wanted)))


@settings(max_examples=300)
@given(st.data(), st.sampled_from(["utf-8", "utf-16"]))
def test_damaged_bytes_give_rows_or_a_refusal(data, encoding):
    content = bytearray((DECLARATION + tag("Batch", app_header(), A, B) + C).encode(encoding))
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 40))] = data.draw(st.binary(max_size=4))
    with suppress(UnreadableFile):
        for row in rows(bytes(content)):
            assert row.original is None or 0 <= row.original.start < row.original.end <= len(content)


@pytest.mark.parametrize(
    ("declared", "actual"),
    [("UTF-8", "utf-8-sig"), ("UTF-16", "utf-16"), ("UTF-8", "utf-16-le"), ("utf-16", "utf-8"),
     ("ISO-8859-1", "latin-1"), ("windows-1252", "cp1252"), ("ISO-8859-1", "utf-8-sig")],
)  # fmt: skip
def test_encoding_and_layout_change_nothing(declared, actual):
    content = (DECLARATION.replace("UTF-8", declared) + ACCENTED.replace("><", ">\r\n  <")).encode(actual)
    assert Iso20022().recognises(content)
    assert items(content) == items(ACCENTED)


def test_text_in_an_undeclared_encoding_is_refused_until_the_option_names_it():
    content = (DECLARATION + ACCENTED).encode("cp1252")
    [refused] = items(content)
    assert "--encoding" in refused.reason
    assert items(content, encoding="cp1252") == items(ACCENTED)


def test_an_encoding_that_cannot_be_read_is_named():
    [refused] = items(DECLARATION.replace("UTF-8", "ISO-2022-JP") + A)
    assert "ISO-2022-JP" in refused.reason
    with pytest.raises(UnreadableFile, match="klingon"):
        items(A, encoding="klingon")


@pytest.mark.parametrize("between", ["", "\r\n", "\n<!--end_of_message-->\n", "\ufeff", "<!-- a note -->"])
@pytest.mark.parametrize("declaration", ["", DECLARATION])
def test_documents_may_follow_each_other(between, declaration):
    content = "".join(declaration + one + between for one in (A, B, C))
    assert outcomes(content) == outcomes(content.encode("utf-16")) == ["A", "B", "C"]


def test_a_span_is_the_largest_part_that_holds_only_its_message():
    alone = DECLARATION + tag("Envelope", app_header(), ACCENTED)
    wrapped = [tag("Item", app_header(), one) for one in (ACCENTED, B)]
    flat = [app_header() + one for one in (ACCENTED, B)]
    assert spans(alone + "\n") == [alone]
    assert spans(tag("Batch", *wrapped)) == wrapped
    assert spans(tag("Batch", *flat)) == spans("\n".join(flat)) == flat


@pytest.mark.parametrize("broken", [B.replace("Ada", "Ada & Bo"), B.replace("</Dbtr>", ""), B[: B.index("<Cdtr>")]])
@pytest.mark.parametrize(
    "join", ["{}{}{}", "{}<!--end_of_message-->{}<!--end_of_message-->{}", "<All><M>{}</M><M>{}</M><M>{}</M></All>"]
)
def test_a_broken_message_costs_only_itself(broken, join):
    assert outcomes(join.format(A, broken, C)) == ["A", "rejected", "C"]


def test_a_message_that_is_cut_short_gives_none_of_its_payments():
    [refused] = items(pacs008(transfer(), transfer()).removesuffix("</FIToFICstmrCdtTrf></Document>"))
    assert "ends in the middle" in refused.reason


def test_other_types_are_rejected_by_name():
    first, other, last = items(tag("Batch", A, document("camt.029.001.09", "RsltnOfInvstgtn"), C))
    assert (other.place, other.reason) == ("message 2", "camt.029.001.09 is not a type of message that is read")
    assert first.amount == last.amount


def test_a_header_without_its_message_is_not_passed_over():
    assert outcomes(tag("Batch", app_header(), app_header(), A)) == ["rejected", "A"]


@pytest.mark.parametrize("entity", ['"expanded"', 'SYSTEM "secret.txt"'])
def test_a_doctype_is_refused(entity):
    content = f"{DECLARATION}<!DOCTYPE Document [<!ENTITY x {entity}>]>{A.replace('Ada', '&x;')}{DECLARATION}{B}"
    refused, following = items(content)
    assert "DOCTYPE" in refused.reason
    assert following.references.message_id == "B"


def test_a_tag_just_within_the_limit_is_read():
    [payment] = items(pacs008(transfer(more=f"<a b='{'x' * 950_000}'/>" + "<a/>" * 30_000)))
    assert payment.kind == "transfer"


@pytest.mark.parametrize(
    ("more", "reason"),
    [("<a>" * 100 + "</a>" * 100, "nested"), (f"<a b='{'x' * 1_100_000}'/>", "tag or comment is larger")],
    ids=["depth", "tag"],
)
def test_limits_on_markup(more, reason):
    refused, following = items(pacs008(transfer(more=more)) + B)
    assert reason in refused.reason
    assert following.references.message_id == "B"


@pytest.mark.parametrize("more", [tag("a", "x" * 8_100_000), "<a>x</a>" * 260_000], ids=["text", "elements"])
def test_a_transaction_that_is_too_large_costs_only_itself(more):
    refused, following = items(pacs008(transfer(more=more), transfer("1")))
    assert (refused.place, refused.reason) == ("message 1, transaction 1", "it is larger than 8,000,000 bytes")
    assert following.amount.value == Decimal(1)


def test_transactions_are_not_held_in_memory():
    file = BytesIO(pacs008(*[transfer(more=tag("RmtInf/Ustrd", "x" * 50_000))] * 400).encode())
    tracemalloc.start()
    read = sum(row.item.amount.value for row in Iso20022().read(file, ReadOptions()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert read == 5000
    assert peak < 10_000_000


def test_messages_that_reuse_their_references_keep_apart():
    different = [
        pacs008(),
        pacs008(created="2026-03-02T09:30:00+01:00"),
        pacs008(transfer("12.51")),
        app_header("FICTNL2A") + pacs008(),
        app_header("EXMPDEFF") + pacs008(),
    ]
    assert len({one.source_id for one in items("".join(different))}) == len(different)


def test_a_repeated_message_repeats_its_ids_and_a_repeated_transaction_does_not():
    ids = [one.source_id for one in items(pacs008(transfer(), transfer(), message_id="M" * 300) * 2)]
    assert ids[:2] == ids[2:]
    assert ids[0] != ids[1]
    assert max(map(len, ids)) <= 200


def test_correcting_one_transaction_keeps_the_ids_of_the_others():
    refused, before = items(pacs008(transfer("1,00"), transfer()))
    _, _, after = items(pacs008(transfer("1.00"), transfer("2"), transfer()))
    assert refused.reason == "IntrBkSttlmAmt is not a number written like 1234.50"
    assert before.source_id == after.source_id


@pytest.mark.parametrize("head", [b"", b"id,type\n1,pacs.008.001.08", b"<html><body>", b"{1:F01"])
def test_other_files_are_not_claimed(head):
    assert not Iso20022().recognises(head)


def test_names_that_look_the_same_are_the_same():
    assert items(pacs008(transfer(debtor="Zoe\u0308\xa0Exa\u0308mple"))) == items(ACCENTED)


@pytest.mark.parametrize(
    ("declared", "actual", "name"),
    [("GBK", "gbk", "虚构贸易"), ("GB2312", "gbk", "虚构镕"),
     ("Shift_JIS", "cp932", "髙ソ表ゾ商事"), ("Windows-31J", "cp932", "架空"),
     ("EUC-KR", "euc_kr", "가상"), ("Big5", "big5", "虛構功")],
)  # fmt: skip
def test_encodings_of_several_bytes_a_character(declared, actual, name):
    plain = pacs008(*[transfer(debtor=name * 9)] * 60)
    one = (DECLARATION.replace("UTF-8", declared) + plain).encode(actual)
    content = one + ACCENTED.encode() + one
    assert items(content) == items(plain + ACCENTED + plain)
    assert {content[row.original.start : row.original.end] for row in rows(content)} == {one, ACCENTED.encode()}
    assert items(plain.encode(actual), encoding=declared) == items(plain)


def test_a_byte_that_is_not_gbk_costs_only_its_message():
    one = (DECLARATION.replace("UTF-8", "GBK") + pacs008(transfer(debtor="虚构"))).encode("gbk")
    refused, following = items(one.replace(b"Fictional", b"\xff") + one)
    assert "is not gb18030" in refused.reason
    assert following.debtor.name == "虚构"


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ('<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.02"/>', "the document holds no message"),
        (document("camt.053.001.02", "Statement"), "<Statement> is not the element of a camt.053.001.02"),
        (tag("DataPDU", tag("Header/Message/Format", "MT"), tag("Body", "OjIwOg==")), "Alliance envelope"),
    ],
)
def test_a_refusal_names_its_cause(content, reason):
    [refused] = items(content)
    assert reason in refused.reason


DATED = transfer(more=tag("IntrBkSttlmDt", "2026-03-01"))


@pytest.mark.parametrize(
    ("payment", "created", "is_same"),
    [
        (transfer(), "2026-03-01T17:00:00+01:00", True),
        (DATED, "2026-03-02T09:30:00+01:00", True),
        (DATED.replace("UETR>", "TxId>"), "2026-03-02T09:30:00+01:00", True),
        (DATED.replace(UETR, ""), "2026-03-02T09:30:00+01:00", False),
        (transfer(), "2026-03-02T09:30:00+01:00", False),
    ],
)
def test_a_resent_message_keeps_its_ids_and_tomorrows_equal_one_does_not(payment, created, is_same):
    copy = app_header().replace("</AppHdr>", tag("CpyDplct", "DUPL") + "</AppHdr>")
    first, again = rows(app_header() + pacs008(payment) + copy + pacs008(payment, created=created))
    assert (first.item.source_id == again.item.source_id) == is_same
    assert again.is_final
