from base64 import b64encode
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from io import BytesIO
from string import ascii_letters
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.swift_mt import SwiftMt
from hub.domain import Address, Agent, Document, Party
from hub.sdk import ReadOptions, Rejected, UnreadableFile

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
UETR = "0f0e0d0c-0b0a-4908-8706-050403020100"
ACK = "{1:F21FICTNL2AAXXX0001000001}{4:{177:2603010930}{451:0}}"
TRAILER = "{5:{CHK:0123456789AB}}"


def message(number, *fields, sender="FICTNL2A"):
    headers = f"{{1:F01{sender}AXXX0001000001}}{{2:I{number}EXMPDEFFXXXXN}}{{3:{{121:{UETR}}}}}"
    return "\n".join([headers + "{4:", *fields, "-}"])


def mt103(reference="A", settled="260301EUR12,5", debtor=":50K:/007\nADA EXAMPLE", creditor="BO EXAMPLE", more=()):
    return message("103", f":20:{reference}", ":23B:CRED", f":32A:{settled}", debtor, f":59:{creditor}", *more)


def rows(content, encoding=None, timezone=AMSTERDAM):
    data = content.encode() if isinstance(content, str) else content
    return list(SwiftMt().read(BytesIO(data), ReadOptions(timezone=timezone, encoding=encoding)))


def items(content, encoding=None, timezone=AMSTERDAM):
    return [row.item for row in rows(content, encoding, timezone)]


def outcomes(content):
    return ["rejected" if isinstance(item, Rejected) else item.references.message_id for item in items(content)]


def bare(text):
    return text.partition("{4:\n")[2].removesuffix("\n-}")


names = st.text(ascii_letters + "éßŁ$'(),.", min_size=2, max_size=35).map("X{}X".format)


@given(
    st.lists(st.tuples(st.decimals(0, 10**9, places=2), names), min_size=1, max_size=4),
    st.sampled_from(["", "$", "\n$\n", "\x03\x01", "\n\n"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
)
def test_generated_batches_come_back_with_the_same_ids(wanted, between, line_end, encoding):
    texts = [mt103(settled=f"260301EUR{value}".replace(".", ","), creditor=name) + TRAILER for value, name in wanted]
    content = between.join(ACK + text for text in texts).replace("\n", line_end).encode(encoding)
    found = rows(content)
    assert SwiftMt().recognises(content)
    assert [(row.item.amount.value, row.item.creditor.name) for row in found] == wanted
    assert [row.item for row in found] == [items(text)[0] for text in texts]
    originals = [content[row.original.start : row.original.end].decode(encoding) for row in found]
    assert originals == [text.replace("\n", line_end) for text in texts]


@settings(max_examples=300)
@given(st.data(), st.sampled_from(["utf-8", "utf-16"]))
def test_damaged_bytes_give_rows_or_a_refusal(data, encoding):
    content = bytearray((ACK + mt103(debtor=":50F:/1\n1/ADA\n3/NL/DELFT\n4/19800229") + "$" + mt103()).encode(encoding))
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 20))] = data.draw(st.binary(max_size=4))
    with suppress(UnreadableFile):
        for row in rows(bytes(content)):
            assert row.original is None or 0 <= row.original.start < row.original.end <= len(content)


def test_a_customer_transfer():
    more = (":33B:USD14,", ":56D://FW0123\nMIDDLE BANK\nSAMPLE TOWN", ":70:/ROC/E2E-1\n$ 14 FOR RENT")
    [found] = items(mt103(debtor=":50K:/007\nADA EXAMPLE\nSAMPLE LANE 1", more=more))
    assert (found.amount.value, str(found.instructed_amount), found.uetr) == (Decimal("12.50"), "14.00 USD", UETR)
    assert (found.occurred_at, found.warnings) == (datetime(2026, 3, 1, tzinfo=AMSTERDAM), ())
    assert found.debtor == Party(name="ADA EXAMPLE", account_number="007", address=Address(lines=("SAMPLE LANE 1",)))
    assert (found.references.end_to_end_id, found.remittance) == ("E2E-1", "/ROC/E2E-1\n$ 14 FOR RENT")
    assert (found.agent("debtor_agent").bic, found.agent("creditor_agent").bic) == ("FICTNL2AXXX", "EXMPDEFFXXX")
    assert found.agent("intermediary_agent") == Agent(
        role="intermediary_agent",
        name="MIDDLE BANK",
        clearing_system="FW",
        bank_code="0123",
        address=Address(lines=("SAMPLE TOWN",)),
    )


def test_option_f():
    lines = "CCPT/NL/X001\n1/ADA\n1/EXAMPLE\n2/SAMPLE LANE 1\n3/NL/DELFT\n4/19800229\n5/BE/GENT\n6/NL/FICT/42\n8/MORE"
    assert items(mt103(debtor=f":50F:{lines}"))[0].debtor == Party(
        name="ADA EXAMPLE",
        kind="person",
        address=Address(lines=("SAMPLE LANE 1",), city="DELFT", country="NL"),
        country="NL",
        birth_date=date(1980, 2, 29),
        birth_place="GENT, BE",
        documents=(
            Document(number="X001", type="CCPT", country="NL"),
            Document(number="42", type="CUST", country="NL", issuer="FICT"),
        ),
        other_lines=("MORE",),
    )


def test_a_cover_payment_is_known_by_its_customers():
    banks = (":20:C", ":21:A", ":32A:260301EUR5,", ":58A:/C/42\nEXMPDEFF")
    [found] = items(message("202", *banks, ":50K:ADA EXAMPLE", ":52A:ORDRBEBB", ":59:/9\nBO EXAMPLE", ":70:RENT"))
    assert (found.message_type, found.debtor.bic, found.debtor.name) == ("MT202COV", "FICTNL2AXXX", None)
    assert found.creditor == Party(kind="organisation", bic="EXMPDEFF", account_number="42")
    assert (found.underlying.debtor.name, found.underlying.creditor.account_number) == ("ADA EXAMPLE", "9")
    assert (found.underlying.agents[0].bic, found.underlying.remittance) == ("ORDRBEBB", "RENT")


@pytest.mark.parametrize("code", ["RETN", "REJT"])
def test_a_return_is_marked_in_field_72(code):
    [found] = items(mt103(more=(f":72:/{code}/59\n/AC04/\n/MREF/FIRST",)))
    assert (found.kind, found.original_references.instruction_id) == ("return", "FIRST")


def test_the_senders_and_the_receivers_copy_are_one_payment():
    received = "{1:F01EXMPDEFFAXXX0002000007}{2:O1030930260301FICTNL2AAXXX00010000012603010931N}"
    assert items(received + "{3:" + mt103().partition("{3:")[2]) == items(mt103())


def test_messages_that_reuse_field_20_keep_apart():
    different = [mt103(), mt103(settled="260302EUR12,5"), mt103().replace("FICTNL2A", "OTHRNL2A"), mt103(creditor="CY")]
    assert len({one.source_id for one in items("$".join(different * 2))}) == len(different)


@pytest.mark.parametrize("between", ["\n", "\n$\n", "\n-\n", "\n-}\n", "\n$"])
def test_text_without_headers(between):
    content = between.join(bare(mt103(reference)) for reference in "AB")
    assert SwiftMt().recognises(content.encode())
    assert [one.source_id for one in items(content)] == [items(bare(mt103(name)))[0].source_id for name in "AB"]


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (mt103(settled="260231EUR1,"), "valid date"),
        (mt103(settled="260301EUR1.234"), "written like"),
        (mt103(settled="260301EUR1,234.50"), "written like"),
        (mt103(settled="260301EUX1,"), "ISO 4217"),
        (mt103(more=(":59:CY EXAMPLE",)), "field 59 is repeated"),
        (mt103().removesuffix("AMPLE\n-}"), "cut short"),
        (message("103", ":20:B"), "32A is missing"),
        (message("199", ":20:B"), "MT199 is not"),
        (message("940", ":20:B"), "no field 25"),
        ("Printed on Monday", "not an MT message"),
        pytest.param(mt103(creditor="X" * 700_000), "longer than 100,000", id="too long"),
    ],
)
def test_a_bad_message_costs_only_itself(bad, reason):
    content = "\n$\n".join([mt103("A"), bad, mt103("C")])
    assert outcomes(content) == ["A", "rejected", "C"]
    assert items(content)[1].place == "message 2"
    assert reason in items(content)[1].reason


def test_a_batch_longer_than_the_reading_window():
    references = [str(number) for number in range(4000)]
    assert outcomes("$".join(map(mt103, references))) == references


def test_text_in_another_encoding_is_refused_until_the_option_names_it():
    content = (mt103(creditor="ZOË") + mt103("B")).encode("cp1252")
    assert outcomes(content) == ["rejected", "B"]
    assert "--encoding" in items(content)[0].reason
    assert items(content, encoding="cp1252")[0].creditor.name == "ZOË"


def test_doubts_are_warnings():
    [found] = items(ACK.replace("451:0", "451:1") + mt103(debtor=":33B:LOTS"), timezone=None)
    assert found.occurred_at == datetime(2026, 3, 1, tzinfo=UTC)
    assert found.warnings == (
        "the value date has no time zone and none is set: read as UTC",
        "field 50 is missing",
        "field 33B has no currency and amount written like EUR1234,50",
        "the network refused this message with a NAK",
    )


@pytest.mark.parametrize(
    "head", ["", "id,at\n1,09:20:00", '{"id": 1}', f'id,raw\n1,"{mt103()}"', f"<a>\n{mt103()}</a>"]
)
def test_other_files_are_not_claimed(head):
    assert not SwiftMt().recognises(head.encode())


def test_names_that_look_the_same_are_the_same():
    assert items(mt103(creditor="ZOE\u0308\xa0EXAMPLE")) == items(mt103(creditor="ZOË EXAMPLE"))


def test_a_short_address_in_a_header_gets_no_branch():
    [found] = items(mt103().replace("FICTNL2AAXXX", "FICTNL2A").replace("EXMPDEFFXXXXN", "EXMPDEFFXXXN"))
    assert (found.agent("instructing_agent").bic, found.agent("instructed_agent").bic) == ("FICTNL2A", "EXMPDEFF")


@pytest.mark.parametrize("encoding", ["klingon", "hex", "undefined", "utf-16"])
def test_an_encoding_that_cannot_be_right_is_refused(encoding):
    with pytest.raises(UnreadableFile, match="--encoding"):
        items(mt103(), encoding=encoding)


@pytest.mark.parametrize(
    ("lines", "number", "name"),
    [
        ("DE02100100100006820101\nBO EXAMPLE", "DE02100100100006820101", "BO EXAMPLE"),
        ("IBAN: DE02 1001 0010 0006 8201 01\nBO EXAMPLE", "DE02 1001 0010 0006 8201 01", "BO EXAMPLE"),
        ("/DE02100100100006820101 BO EXAMPLE", "DE02100100100006820101", "BO EXAMPLE"),
        ("123-456789\n1/BO EXAMPLE", "123-456789", "BO EXAMPLE"),
        ("1234567 FICTIONAL INC\nSAMPLE LANE", None, "1234567 FICTIONAL INC"),
        ("AB12 FICTIONAL TRADING", None, "AB12 FICTIONAL TRADING"),
        ("1/2 PRICE FICTION\nSAMPLE LANE", None, "1/2 PRICE FICTION"),
    ],
)
def test_an_account_is_not_taken_for_the_name(lines, number, name):
    [found] = items(mt103(creditor=lines))
    assert (found.creditor.account_number, found.creditor.name, bool(found.warnings)) == (number, name, bool(number))


def test_numbered_lines_are_read_in_any_option_and_plain_lines_in_option_f():
    lines = "1/BO\n1/EXAMPLE\n2/SAMPLE LANE 1\n3/DE/BONN"
    [found] = items(mt103(debtor=":50F:/007\nADA EXAMPLE", creditor=f"/9\n{lines}", more=(f":57D:{lines}\nREAR",)))
    assert (found.debtor.name, found.creditor.name, found.creditor.country) == ("ADA EXAMPLE", "BO EXAMPLE", "DE")
    bank = found.agent("creditor_agent")
    assert (bank.name, bank.address.lines) == ("BO EXAMPLE", ("SAMPLE LANE 1", "REAR"))


@pytest.mark.parametrize("form", [str, bare])
def test_text_after_any_false_tag_is_kept(form):
    for minute in range(60):
        text = f"SAILS AT 14\n:{minute:02}:00 FROM\nPORT EXAMPLE"
        [found] = items(form(mt103(more=(f":70:{text}", ":71A:SHA"))))
        assert (found.remittance, found.extra["charge_bearer"], len(found.warnings)) == (text, "SHA", 1)


def test_text_that_belongs_to_no_field_is_kept():
    [found] = items(mt103(more=(":71A:SHA\nCY EXAMPLE", ":99Z:DI EXAMPLE")))
    assert (found.instructions, len(found.warnings)) == ("CY EXAMPLE\n:99Z:DI EXAMPLE", 2)


def test_a_possible_duplicate_is_the_same_payment():
    first, again = rows(mt103() + mt103().replace("0001000001", "0002000009") + "{5:{CHK:0123456789AB}{PDE:}}")
    assert (first.item, again.is_final) == (again.item, True)


def enveloped(body, identifier="fin.103"):
    ends = (
        "<s:Sender><s:BIC12>FICTNL2AAXXX</s:BIC12></s:Sender><s:Receiver><s:BIC12>EXMPDEFFXXXX</s:BIC12></s:Receiver>"
    )
    network = f"<s:NetworkInfo><s:FINUserHeader>{{121:{UETR}}}</s:FINUserHeader></s:NetworkInfo>"
    header = f"<s:Message><s:MessageIdentifier>{identifier}</s:MessageIdentifier>{ends}{network}</s:Message>"
    content = f"<s:Header>{header}</s:Header><s:Body>{body}</s:Body>"
    return f'<?xml version="1.0"?>\n<s:DataPDU xmlns:s="urn:swift:saa:xsd:saa.2.0">{content}</s:DataPDU>'


@pytest.mark.parametrize("frame", ["", "\x1f000900" + "\x00" * 24])
@pytest.mark.parametrize(
    "body", [b64encode(bare(mt103()).encode()).decode(), b64encode(mt103().encode()).decode(), bare(mt103())]
)
def test_an_alliance_envelope_changes_nothing(frame, body):
    content = (frame + enveloped(body)) * 2
    assert SwiftMt().recognises(content.encode())
    assert items(content) == items(mt103()) * 2


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (enveloped("?"), "Base64"),
        (enveloped(""), "empty Body"),
        (enveloped("<a/>", "pacs.008.001.08"), "holds no MT"),
        (enveloped("x")[:-20], "cut short"),
        (enveloped("&"), "well-formed"),
        (enveloped(":20:A", "fin.199"), "MT199 is not"),
    ],
)
def test_a_bad_envelope_costs_only_itself(bad, reason):
    refused, following = items(bad + enveloped(bare(mt103())))
    assert reason in refused.reason
    assert following.references.message_id == "A"
