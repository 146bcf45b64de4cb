"""Entries of statements, reports and notifications: their parties, their parts, and one id for each payment."""

from decimal import Decimal
from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.iso20022 import Iso20022
from hub.sdk import ReadOptions
from tests.adapters.iso20022.messages import UETR, account, amount, bank, document, items, rows, tag

ELEMENTS = {
    "052": ("BkToCstmrAcctRpt", "Rpt"),
    "053": ("BkToCstmrStmt", "Stmt"),
    "054": ("BkToCstmrDbtCdtNtfctn", "Ntfctn"),
}
OWN = tag("Dbtr/Nm", "Ada Example") + account("DbtrAcct", "007")
FIRST_WAY = OWN + tag("Cdtr/Nm", "Bo Example") + account("CdtrAcct", "008")
TURNED = FIRST_WAY.replace("Dbtr", "?").replace("Cdtr", "Dbtr").replace("?", "Cdtr")


def entry(
    *details, value="12.50", side="DBIT", status="BOOK", booked="2026-03-02", valued="2026-03-02", ref="BK-1", more=""
):
    dates = tag("BookgDt/Dt", booked) + tag("ValDt/Dt", valued)
    listed = tag("NtryDtls", *(tag("TxDtls", one) for one in details))
    head = amount("Amt", value) + tag("CdtDbtInd", side) + tag("Sts/Cd", status)
    return tag("Ntry", head, dates, tag("AcctSvcrRef", ref), more, listed)


def report(*entries, number="053", own="007", more="", **header):
    element, group = ELEMENTS[number]
    holder = tag("Acct", tag("Id/Othr/Id", own), tag("Ownr/Nm", "Ada Example"))
    return document(f"camt.{number}.001.08", element, tag(group, tag("Id", number), more, holder, *entries), **header)


def paid(name, value=None, more=""):
    return (amount("Amt", value) if value else "") + more + tag("RltdPties/Cdtr/Nm", name)


def code(subfamily):
    return tag("BkTxCd/Domn/Fmly", tag("Cd", "ICDT"), tag("SubFmlyCd", subfamily))


def ids(content):
    return [one.source_id for one in items(content)]


@pytest.mark.parametrize("parties", [FIRST_WAY, TURNED])
@pytest.mark.parametrize(
    ("on_entry", "on_detail", "kind"),
    [(code("RRTN"), "", "return"), (code("ESCT"), code("UPDD"), "return"), (code("RPCR"), "", "reversal"),
     (tag("BkTxCd/Prtry/Cd", "NTRF+159+0001"), "", "return"), (tag("BkTxCd/Prtry/Cd", "X77"), "", None)],
)  # fmt: skip
def test_money_that_comes_back_comes_from_the_other_party(parties, on_entry, on_detail, kind):
    [found] = items(report(entry(on_detail + tag("RltdPties", parties), side="CRDT", more=on_entry)))
    assert (found.kind, found.debtor.name, found.debtor.account_number) == (kind, "Bo Example", "008")
    assert (found.creditor.name, found.creditor.account_number) == ("Ada Example", "007")


def test_a_return_with_no_accounts_is_placed_by_the_owners_name():
    parties = tag("RltdPties", tag("Dbtr/Nm", "Bo Example"), tag("Cdtr/Nm", "ADA EXAMPLE"))
    [found] = items(report(entry(parties, side="CRDT", more=code("RRTN"))))
    assert found.debtor.name == "Bo Example"


def test_parties_with_no_canonical_role_are_kept_for_screening():
    parties = (
        tag("Dbtr/Nm", "Ada's Shop") + tag("TradgPty/Pty/Nm", "Fictional Casino") + tag("Prtry/Pty/Nm", "Cy Example")
    )
    [found] = items(report(entry(tag("RltdPties", parties) + tag("RltdAgts", bank("DlvrgAgt", "MIDDBEBB")))))
    assert found.creditor.other_lines == ("Fictional Casino", "Cy Example", "MIDDBEBB")
    assert (found.debtor.name, found.debtor.other_lines) == ("Ada's Shop", ("Ada Example",))


@given(
    st.lists(st.decimals("0.01", 10**6, places=2), min_size=2, max_size=5), st.sampled_from(["", "TxAmt", "InstdAmt"])
)
def test_a_batch_is_split_where_its_details_add_up(values, holder):
    amounts = [tag(f"AmtDtls/{holder}", amount("Amt", value)) if holder else amount("Amt", value) for value in values]
    found = rows(report(entry(*(paid(f"P{n}", more=one) for n, one in enumerate(amounts)), value=sum(values))))
    assert [(row.item.amount.value, row.item.creditor.name) for row in found] == [
        (v, f"P{n}") for n, v in enumerate(values)
    ]
    assert len({row.item.source_id for row in found}) == len(values)
    assert len({row.former for row in found}) == 1


def test_a_batch_may_net_credits_against_debits():
    refund = amount("Amt", "7.50") + tag("CdtDbtInd", "CRDT") + tag("RltdPties/Dbtr/Nm", "Cy")
    out, back = items(report(entry(paid("Bo", "20"), refund)))
    assert (out.direction, back.direction, back.debtor.name) == ("outbound", "inbound", "Cy")


@pytest.mark.parametrize("second", [paid("Cy", "2.49"), paid("Cy"), paid("Cy", more=amount("Amt", "2.50", "USD"))])
def test_a_batch_that_does_not_add_up_stays_whole(second):
    [found] = items(report(entry(paid("Bo", "10"), second)))
    assert (found.amount.value, found.creditor.other_lines) == (Decimal("12.50"), ("Bo", "Cy"))
    assert "do not add up" in found.warnings[0]


@pytest.mark.parametrize("number", ELEMENTS)
def test_the_parts_of_a_batch_keep_their_ids_in_any_order(number):
    parts = [paid("Bo", "5"), paid("Cy", "5"), paid("Di", "2.50")]
    assert ids(report(entry(*parts))) == ids(report(entry(*parts[::-1]), number=number, message_id="M-2"))[::-1]


@pytest.mark.parametrize(("ref", "detail"), [("BK-1", ""), ("", tag("Refs/UETR", UETR))])
def test_a_pending_entry_and_each_report_of_its_booking_have_one_id(ref, detail):
    pending = report(entry(detail, status="PDNG", booked="", ref=ref), number="052")
    booked = [report(entry(detail + paid("Bo"), booked="2026-03-03", ref=ref), number=one) for one in ELEMENTS]
    found = rows(pending + "".join(booked))
    assert [row.item.status for row in found] == ["pending", "completed", "completed", "completed"]
    assert len({row.item.source_id for row in found}) == 1
    assert all(row.is_final for row in found)


@pytest.mark.parametrize("ref", ["BK-1", "", "NOTPROVIDED", "1"])
def test_equal_entries_keep_apart_and_keep_their_ids_in_a_resent_statement(ref):
    entries = [entry(paid("Bo"), ref=ref)] * 2
    again = report(*entries, more=tag("CpyDplctInd", "DUPL"), message_id="M-2", created="2026-03-09T10:00:00Z")
    assert ids(report(*entries)) == ids(again) == ids(report(*entries, number="054"))
    assert len(set(ids(again))) == 2


def test_different_entries_keep_apart_in_different_statements():
    different = [
        report(entry()),
        report(entry(), own="009"),
        report(entry(side="CRDT")),
        report(entry(value="12.51")),
        report(entry(booked="2026-04-02", valued="2026-04-02")),
        report(entry(paid("Bo"), ref="1")),
        report(entry(paid("Cy"), ref="1")),
        report(entry(paid("Cy"), ref="1", booked="2026-03-03")),
        report(entry(paid("Cy"), ref="1"), more=tag("StmtPgntn/PgNb", "2")),
    ]
    assert len(set(ids("".join(different)))) == len(different)


def test_what_would_count_twice_once_booked_is_passed_over_with_a_notice():
    notices = []
    content = report(entry(status="PDNG", ref=""), entry(status="INFO"), number="052") + report(entry(status="PDNG"))
    assert list(Iso20022().read(BytesIO(content.encode()), ReadOptions(notice=notices.append))) == []
    assert notices == ["Entries that are not booked yet were passed over, and come again once they are: 3."]


def test_a_notification_dates_an_entry_that_has_no_date():
    [found] = items(report(entry(booked="", valued=""), number="054"))
    assert (found.occurred_at.isoformat(), len(found.warnings)) == ("2026-03-01T09:30:00+01:00", 1)


@pytest.mark.parametrize(("ref", "is_same"), [("2026030200017", True), ("ORDER-17", False)])
def test_a_value_date_may_move_only_under_a_reference_that_cannot_be_reused(ref, is_same):
    first, second = ids(report(entry(ref=ref, status="PDNG"), entry(ref=ref, valued="2026-03-04"), number="052"))
    assert (first == second) == is_same
