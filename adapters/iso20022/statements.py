"""The entries of a statement, an account report or a notification."""

import re
from typing import Literal

from adapters.iso20022.batches import Share, shares
from adapters.iso20022.identity import EntryIds, content_marks, interim, lasting_marks, own_keys, part_marks
from adapters.iso20022.node import Node, child, children, is_true, text, texts
from adapters.iso20022.part import Part, extra, lines
from adapters.iso20022.parties import account_number
from adapters.iso20022.sides import sides
from adapters.iso20022.values import date_of, decimal_of, money, reference, references, uetr
from hub.domain import References, Transaction
from hub.sdk import EntryKeys, entry_id

STATEMENT = "camt.053"
FAMILIES = ("camt.052", STATEMENT, "camt.054")

_Kind = Literal["transfer", "direct_debit", "card", "cash", "cheque", "return", "reversal"]
_FAMILY_KINDS: dict[str | None, _Kind] = {
    **dict.fromkeys(("ICDT", "RCDT", "IRCT", "RRCT"), "transfer"),
    **dict.fromkeys(("IDDT", "RDDT"), "direct_debit"),
    **dict.fromkeys(("CCRD", "MCRD"), "card"),
    **dict.fromkeys(("ICHQ", "RCHQ"), "cheque"),
}
_SUBFAMILY_KINDS: dict[str | None, _Kind] = {
    **dict.fromkeys(("RRTN", "XRTN", "ARET", "UPDD", "UPCQ", "UPCT"), "return"),
    **dict.fromkeys(("RPCR", "RCDD", "PRDD", "AREV", "CQRV"), "reversal"),
    **dict.fromkeys(("CDPT", "CWDL"), "cash"),
}
# SWIFT's code for a returned item, and the German banks' numbers for returned transfers and direct debits.
_PROPRIETARY_RETURN = re.compile(r"\b(?:[NF]RTI|RRTN)\b|^N[A-Z]{3}\+(?:108|109|159)\b")


def entry(part: Part, ids: EntryIds) -> list[tuple[Transaction, EntryKeys]]:
    """The entry's payments. None for one that is not booked and would count twice once it is."""
    node, reading = part.node, part.reading
    status = (text(node, "Sts/Cd", "Sts/Prtry", "Sts") or "BOOK").upper()
    is_pending = status == "PDNG"
    if status in ("INFO", "FUTR") or (is_pending and part.layout.family == STATEMENT):
        return []
    if status != "BOOK" and not is_pending:
        raise ValueError("its Sts does not say whether it is booked")
    indicator = (text(node, "CdtDbtInd") or "").upper()
    if indicator not in ("CRDT", "DBIT"):
        raise ValueError("its CdtDbtInd is neither CRDT nor DBIT")
    is_credit, total = indicator == "CRDT", money(node, *part.layout.amounts)
    details = children(node, "NtryDtls/TxDtls") or children(node, "TxDtls")
    times = _times(part)
    day = date_of(times["ValDt"]) or date_of(next(filter(None, times.values()), None))
    marks = lasting_marks(node, details, day)
    undated, is_unique = marks[:1], len(marks) < 2
    report = None
    if not marks:
        if is_pending:
            return []
        if part.layout.family != STATEMENT:
            report = interim(node, details, part.group, part.body)
        page = text(part.group, "StmtPgntn/PgNb", "RptPgntn/PgNb", "NtfctnPgntn/PgNb")
        undated = marks = content_marks(node, details, day, page or text(part.body, "GrpHdr/MsgPgntn/PgNb"))
    account = account_number(child(part.group, "Acct")) or " ".join(texts(part.group, "Acct", "Id"))
    if len(details) > 1 and (split := shares(details, total, is_credit)):
        batch, found = entry_id(account, is_credit, total, *undated), []
        for share in split:
            name = ids.next(account, share.is_credit, share.amount, (*marks, part_marks(share.detail)), is_pending)
            own = part._replace(source_id=name, reading=reading.copy())
            keys = EntryKeys(ids, own_keys(account, share, undated), is_unique, batch, total, report)
            found.append((_payment(own, share, [share.detail], times, is_pending), keys))
        return found
    if len(details) > 1:
        reading.warnings.append(
            f"the entry books {len(details)} payments as one, and their amounts do not add up to it;"
            " their parties are in other_lines"
        )
    elif (count := decimal_of(node, "NtryDtls/Btch/NbOfTxs") or 0) > 1:
        reading.warnings.append(f"the entry books {count} payments as one, and does not list them")
    whole = Share(details[0] if len(details) == 1 else {}, total, is_credit)
    part = part._replace(source_id=ids.next(account, is_credit, total, marks, is_pending))
    keys = EntryKeys(ids, own_keys(account, whole, undated), is_unique, interim=report)
    return [(_payment(part, whole, details, times, is_pending), keys)]


def _times(part: Part) -> dict[str, str | None]:
    """A notification or a report is made as things happen, so its own time serves for an entry that has none."""
    node = part.node
    times = {"BookgDt": text(node, "BookgDt/DtTm", "BookgDt/Dt"), "ValDt": text(node, "ValDt/Dt", "ValDt/DtTm")}
    if not any(times.values()) and part.layout.family != STATEMENT:
        part.reading.warnings.append("the entry has no date, so that of its message is used")
        times["CreDtTm"] = text(part.group, "CreDtTm") or text(part.body, "GrpHdr/CreDtTm")
    return times


def _payment(
    part: Part, share: Share, details: list[Node], times: dict[str, str | None], is_pending: bool
) -> Transaction:
    node, reading, detail = part.node, part.reading, share.detail
    kind = _kind(node, detail)
    goes_back = kind in ("return", "reversal")
    parties = sides(details, child(part.group, "Acct"), share.is_credit, goes_back, reading.warnings)
    servicer = child(part.group, "Acct/Svcr/FinInstnId")
    codes = {
        "account_servicer": " ".join(texts(servicer, "BICFI", "BIC", "ClrSysMmbId/MmbId")),
        "account_servicer_reference": reference(node, "AcctSvcrRef") or reference(detail, "Refs/AcctSvcrRef"),
        "bank_transaction_code": " ".join(texts(node, "BkTxCd") or texts(detail, "BkTxCd")),
    }
    if (own := reference(detail, "Refs/AcctSvcrRef")) != codes["account_servicer_reference"]:
        codes["detail_servicer_reference"] = own
    is_whole = ("AmtDtls" not in node and "Chrgs" not in node) or share.amount == money(node, "Amt")
    codes["booked_charges"] = _charges(detail if "Chrgs" in detail or not is_whole else node, share.amount.currency)
    if "Btch" in child(node, "NtryDtls") and not text(detail, "Refs/PmtInfId"):
        codes["payment_information_id"] = reference(node, "NtryDtls/Btch/PmtInfId")
    return Transaction(
        source_id=part.source_id,
        amount=share.amount,
        occurred_at=reading.required_moment(times),
        uetr=uetr(detail, "Refs/UETR"),
        **parties._asdict(),
        kind=kind,
        direction="inbound" if share.is_credit else "outbound",
        status="pending" if is_pending else "completed",
        message_type=part.message_type,
        references=references(child(detail, "Refs"), reference(part.body, "GrpHdr/MsgId")),
        original_references=_of_original(detail) if goes_back else None,
        value_date=reading.value_date(times["ValDt"]),
        instructed_amount=reading.optional_money({**node, **detail} if is_whole else detail, "AmtDtls/InstdAmt/Amt"),
        purpose=text(detail, "Purp/Cd", "Purp/Prtry"),
        remittance=lines({**node, **detail}, "RmtInf", "AddtlTxInf", "AddtlNtryInf"),
        extra=extra(detail) | {key: value for key, value in codes.items() if value},
        warnings=tuple(reading.warnings),
    )


def _charges(node: Node, currency: str) -> str | None:
    """The total of those that the booked amount includes, if all are in its currency."""
    if "Chrgs" not in node:
        return None
    listed = children(node, "Chrgs/Rcrd") or children(node, "Chrgs")
    included = [one for one in listed if (text(one, "ChrgInclInd") or "").lower() not in ("false", "0")]
    try:
        amounts = [money(one, "Amt", "TtlChrgsAndTaxAmt") for one in included]
    except ValueError:
        return None
    if {amount.currency for amount in amounts} != {currency}:
        return None
    return f"{sum(amount.value for amount in amounts):f}"


def _of_original(detail: Node) -> References | None:
    """An entry that undoes a payment repeats that payment's references."""
    found = references(child(detail, "Refs"), reference(detail, "Refs/MsgId"))
    return None if found == References() else found


def _kind(node: Node, detail: Node) -> _Kind | None:
    kind = _coded_kind(child(node, "BkTxCd"))
    if "BkTxCd" in detail and kind != "return":
        own = _coded_kind(child(detail, "BkTxCd"))
        kind = kind if kind == "reversal" and own != "return" else own or kind
    if "RtrInf" in detail or kind == "return":
        return "return"
    return "reversal" if is_true(node, "RvslInd") else kind


def _coded_kind(code: Node) -> _Kind | None:
    if "Prtry" in code and _PROPRIETARY_RETURN.search(text(code, "Prtry/Cd") or ""):
        return "return"
    family = child(code, "Domn/Fmly")
    return _SUBFAMILY_KINDS.get(text(family, "SubFmlyCd")) or _FAMILY_KINDS.get(text(family, "Cd"))
