"""What each type of message becomes."""

from datetime import UTC, date, datetime

import pytest

from hub.domain import Address, Document, Party, References
from tests.adapters.iso20022.messages import (
    AMSTERDAM,
    UETR,
    account,
    amount,
    bank,
    document,
    items,
    pacs008,
    tag,
    transfer,
)

FIRST_WAY = tag("Dbtr/Pty/Nm", "Ada Example") + account("DbtrAcct", "007") + tag("Cdtr/Pty/Nm", "Bo Example")
ORIGINAL = tag("OrgnlEndToEndId", "E2E-1") + tag("OrgnlUETR", UETR.upper())


def test_a_party_keeps_all_that_screening_reads():
    address = tag("PstlAdr", tag("StrtNm", "Sample Lane"), tag("Flr", "3"), tag("Ctry", "nl"), tag("AdrLine", "Rear"))
    birth = tag("DtAndPlcOfBirth", tag("BirthDt", "1980-02-29"), tag("CityOfBirth", "Delft"), tag("CtryOfBirth", "NL"))
    passport = tag("Othr", tag("Id", "X001"), tag("SchmeNm/Cd", "CCPT"))
    person = tag("Nm", "<![CDATA[Bo & Co]]>") + address + tag("Id/PrvtId", birth, passport)
    more = tag("UltmtCdtr", person, tag("CtctDtls/EmailAdr", "bo@example.org")) + bank("IntrmyAgt1", "MIDDBEBB")
    [found] = items(pacs008(transfer(more=more + tag("RmtInf", tag("Ustrd", "Rent"), tag("Strd/CdtrRefInf/Ref", "7")))))
    assert found.ultimate_creditor == Party(
        name="Bo & Co",
        kind="person",
        address=Address(lines=("3", "Rear"), street="Sample Lane", country="NL"),
        country="NL",
        birth_date=date(1980, 2, 29),
        birth_place="Delft, NL",
        documents=(Document(number="X001", type="CCPT"),),
        other_lines=("bo@example.org",),
    )
    assert [agent.bic for agent in found.agents] == ["FICTNL2A", "MIDDBEBB", "EXMPDEFF"]
    assert (found.remittance, found.debtor.account_number, found.warnings) == ("Rent\n7", "007", ())
    assert found.references == References(message_id="M-1", end_to_end_id="E2E-1")


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("2026-03-01T09:30:00", datetime(2026, 3, 1, 9, 30, tzinfo=AMSTERDAM)),
        ("2026-03-01", datetime(2026, 3, 1, tzinfo=AMSTERDAM)),
        ("2026-03-01+05:00", datetime(2026, 2, 28, 19, tzinfo=UTC)),
        ("2026-03-01T24:00:00Z", datetime(2026, 3, 2, tzinfo=UTC)),
    ],
)
def test_times(written, expected):
    assert items(pacs008(created=written))[0].occurred_at == expected


def test_a_time_without_a_zone_is_utc_with_a_warning_when_none_is_set():
    [found] = items(pacs008(created="2026-03-01"), timezone=None)
    assert found.occurred_at == datetime(2026, 3, 1, tzinfo=UTC)
    assert "read as UTC" in found.warnings[0]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (pacs008(created="soon"), "no valid date"),
        (pacs008(transfer(currency="EUX")), "not an ISO 4217"),
        (pacs008(transfer("-1")), "negative"),
        (pacs008(transfer("1e3")), "not a number"),
        (pacs008().replace(' Ccy="EUR"', ""), "has no currency"),
        (document("pacs.008.001.08", "FIToFICstmrCdtTrf"), "holds no CdtTrfTxInf"),
    ],
)
def test_nothing_is_invented(content, reason):
    [refused] = items(content)
    assert reason in refused.reason


def test_wrong_totals_and_a_bad_optional_amount_are_warnings():
    header = tag("NbOfTxs", "2") + tag("CtrlSum", "99")
    one = transfer(more=amount("InstdAmt", "lots"))
    [found] = items(document("pacs.008.001.02", "FIToFICstmrCdtTrf", one, header=header))
    assert found.warnings == (
        "NbOfTxs of the message is 2, but it holds 1",
        "CtrlSum of the message is 99, but its amounts add up to 12.50",
        "InstdAmt is not a number written like 1234.50",
    )


def test_a_cover_payment_has_two_pairs_of_parties():
    customers = tag("UndrlygCstmrCdtTrf", tag("Dbtr/Nm", "Ada Example"), tag("Cdtr/Nm", "Bo Example"))
    cover = tag("CdtTrfTxInf", amount("IntrBkSttlmAmt"), bank("Dbtr", "FICTNL2A"), customers)
    [found] = items(document("pacs.009.001.08", "FICdtTrf", cover))
    assert found.debtor == Party(kind="organisation", bic="FICTNL2A")
    assert (found.underlying.debtor.name, found.underlying.creditor.name) == ("Ada Example", "Bo Example")


def test_an_initiation_takes_each_debtor_from_its_group():
    one = tag("CdtTrfTxInf/Amt", amount("InstdAmt"))
    groups = [tag("PmtInf", tag("Dbtr/Nm", name), one * count) for name, count in (("Ada", 2), ("Bo", 0), ("Cy", 1))]
    found = items(document("pain.001.001.09", "CstmrCdtTrfInitn", *groups, header=tag("InitgPty/Nm", "Payroll")))
    assert [payment.debtor.name for payment in found] == ["Ada", "Ada", "Cy"]
    assert found[2].initiating_party.name == "Payroll"


@pytest.mark.parametrize(
    ("message_type", "element", "prefix", "holder", "kind", "debtor"),
    [
        ("pacs.004.001.09", "PmtRtr", "Rtrd", "RtrChain", "return", "Ada Example"),
        ("pacs.004.001.02", "PmtRtr", "Rtrd", "OrgnlTxRef", "return", "Bo Example"),
        ("pacs.007.001.09", "FIToFIPmtRvsl", "Rvsd", "OrgnlTxRef", "reversal", "Bo Example"),
    ],
)
def test_money_that_goes_back_is_paid_by_the_first_creditor(message_type, element, prefix, holder, kind, debtor):
    back = tag("TxInf", ORIGINAL, amount(f"{prefix}IntrBkSttlmAmt"), tag(holder, FIRST_WAY))
    [found] = items(document(message_type, element, tag("OrgnlGrpInf/OrgnlMsgId", "M-0"), back))
    assert (found.kind, found.debtor.name, found.uetr) == (kind, debtor, UETR)
    assert found.original_references == References(message_id="M-0", end_to_end_id="E2E-1")


def entry(indicator, *more, status="BOOK"):
    booked = tag("BookgDt/Dt", "2026-02-27")
    return tag("Ntry", amount("Amt"), tag("CdtDbtInd", indicator), tag("Sts/Cd", status), booked, *more)


def statement(*entries):
    own = tag("Acct", tag("Id/Othr/Id", "007"), tag("Ownr/Nm", "Ada Example"))
    return items(document("camt.053.001.08", "BkToCstmrStmt", tag("Stmt", own, *entries)))


def test_a_statement_gives_its_booked_entries_with_the_account_on_the_right_side():
    credit, debit = statement(entry("CRDT"), entry("DBIT", status="PDNG"), entry("DBIT"))
    assert credit.creditor == debit.debtor == Party(name="Ada Example", account_number="007")
    assert (credit.direction, debit.direction) == ("inbound", "outbound")
    assert credit.occurred_at == datetime(2026, 2, 27, tzinfo=AMSTERDAM)
    assert statement() == []


@pytest.mark.parametrize("parties", [FIRST_WAY, tag("Cdtr/Nm", "Bo Example"), tag("Dbtr/Nm", "Bo Example")])
def test_a_reversed_debit_comes_from_the_other_party_however_the_bank_writes_it(parties):
    [found] = statement(entry("CRDT", tag("RvslInd", "true"), tag("NtryDtls/TxDtls/RltdPties", parties)))
    assert (found.kind, found.debtor.name, found.creditor.name) == ("reversal", "Bo Example", "Ada Example")


def test_a_virtual_account_is_kept_beside_the_statements_own():
    [found] = statement(entry("CRDT", tag("NtryDtls/TxDtls/RltdPties", account("CdtrAcct", "V-9"))))
    assert (found.creditor.account_number, found.creditor.other_lines) == ("007", ("V-9",))


def test_a_batch_entry_is_one_payment_that_keeps_every_name():
    details = [tag("TxDtls/RltdPties/Cdtr/Nm", name) for name in ("Bo Example", "Cy Example")]
    [found] = statement(entry("DBIT", tag("NtryDtls", *details)))
    assert found.creditor == Party(other_lines=("Bo Example", "Cy Example"))
    assert "2 payments" in found.warnings[0]


def report(group_status, *transactions):
    group = tag("OrgnlGrpInfAndSts", tag("OrgnlMsgId", "M-0"), tag("GrpSts", group_status))
    return items(document("pacs.002.001.10", "FIToFIPmtStsRpt", group, *transactions))


@pytest.mark.parametrize(
    ("code", "status"), [("ACSC", "completed"), ("ACSP", "pending"), ("RJCT", "rejected"), ("WHAT", None)]
)
def test_a_status_names_the_original_payment(code, status):
    [found] = report("", tag("TxInfAndSts", ORIGINAL, tag("TxSts", code), tag("StsRsnInf/Rsn/Cd", "AC04")))
    assert (found.change.status, found.change.code, found.change.reason) == (status, code, "AC04")
    assert (found.references, found.uetr) == (References(message_id="M-0", end_to_end_id="E2E-1"), UETR)


def test_a_status_keeps_what_tells_its_payment_from_others_with_the_same_references():
    group = tag("OrgnlGrpInf", tag("OrgnlMsgId", "M-0"), tag("OrgnlMsgNmId", "pacs.009.001.08"))
    details = tag("OrgnlTxRef", amount("IntrBkSttlmAmt"), tag("IntrBkSttlmDt", "2026-03-01"))
    [found] = report("", tag("TxInfAndSts", group, ORIGINAL, tag("TxSts", "RJCT"), details))
    assert (found.message_type, str(found.amount), str(found.value_date)) == (
        "pacs.009.001.08",
        "12.50 EUR",
        "2026-03-01",
    )


def test_a_payments_own_status_outranks_that_of_its_message():
    whole, own = report("ACSC", tag("TxInfAndSts", ORIGINAL, tag("TxSts", "RJCT")))
    [payment] = items(pacs008())
    assert whole.references == References(message_id="M-0")
    assert payment.changed(own.change).changed(whole.change).status == "rejected"


def test_a_status_of_an_unnamed_payment_is_not_spread_over_its_message():
    [refused] = report("", tag("TxInfAndSts", tag("OrgnlEndToEndId", "NOTPROVIDED"), tag("TxSts", "RJCT")))
    assert refused.reason == "it names no original payment"


@pytest.mark.parametrize(("transaction", "end_to_end_id"), [(tag("TxInf", ORIGINAL), "E2E-1"), ("", None)])
def test_a_recall_of_one_payment_or_a_whole_message(transaction, end_to_end_id):
    group = tag("OrgnlGrpInfAndCxl", tag("OrgnlMsgId", "M-0"), tag("CxlRsnInf/Rsn/Cd", "FRAD"))
    [found] = items(document("camt.056.001.08", "FIToFIPmtCxlReq", tag("Undrlyg", group, transaction)))
    assert (found.change.status, found.change.code) == ("cancellation_requested", "FRAD")
    assert found.references == References(message_id="M-0", end_to_end_id=end_to_end_id)


@pytest.mark.parametrize(("instrument", "kept"), [("INST", "INST"), ("CORE", None)])
def test_an_instant_payment_is_told_from_others_of_its_scheme(instrument, kept):
    [found] = items(pacs008(transfer(more=tag("PmtTpInf", tag("SvcLvl/Cd", "SEPA"), tag("LclInstrm/Cd", instrument)))))
    assert (found.scheme, found.extra.get("local_instrument")) == ("SEPA", kept)
