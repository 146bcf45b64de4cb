"""The entries of a statement. Each is seen from one account, and the other party is often missing."""

from typing import Literal

from adapters.iso20022.node import Node, child, children, is_true, text, texts
from adapters.iso20022.part import Part, extra, lines
from adapters.iso20022.parties import account_number, chain, party, turned_round
from adapters.iso20022.values import money, reference, references, uetr
from hub.domain import Party, References, Transaction, normalise_account_number

_Kind = Literal["transfer", "direct_debit", "card", "cash", "cheque", "return", "reversal"]
_NOT_BOOKED = ("PDNG", "INFO", "FUTR")
_FAMILIES: dict[str | None, _Kind] = {
    **dict.fromkeys(("ICDT", "RCDT", "IRCT", "RRCT"), "transfer"),
    **dict.fromkeys(("IDDT", "RDDT"), "direct_debit"),
    **dict.fromkeys(("CCRD", "MCRD"), "card"),
    **dict.fromkeys(("ICHQ", "RCHQ"), "cheque"),
}


def entry(part: Part) -> Transaction | None:
    """None for an entry that is not booked: it comes again in a later statement, and would count twice."""
    node, reading = part.node, part.reading
    status = (text(node, "Sts/Cd", "Sts/Prtry", "Sts") or "BOOK").upper()
    if status in _NOT_BOOKED:
        return None
    if status != "BOOK":
        raise ValueError("its Sts does not say whether it is booked")
    indicator = (text(node, "CdtDbtInd") or "").upper()
    if indicator not in ("CRDT", "DBIT"):
        raise ValueError("its CdtDbtInd is neither CRDT nor DBIT")
    batch = children(node, "NtryDtls/TxDtls") or children(node, "TxDtls")
    detail = batch[0] if len(batch) == 1 else {}
    kind = _kind(node, detail)
    named = _parties(detail, child(part.group, "Acct"), indicator == "CRDT", kind in ("return", "reversal"))
    parties = chain(named)._asdict()
    if len(batch) > 1:
        reading.warnings.append(f"the entry books {len(batch)} payments as one; their parties are in other_lines")
        listed = (", ".join(texts(one, "RltdPties", "RltdAgts", "RmtInf", "AddtlTxInf")) for one in batch)
        parties["debtor" if indicator == "CRDT" else "creditor"] = Party(other_lines=tuple(filter(None, listed)))
    value_date = text(node, "ValDt/Dt", "ValDt/DtTm")
    ids = references(child(detail, "Refs"), reference(part.body, "GrpHdr/MsgId"))
    servicer_reference = reference(node, "AcctSvcrRef") or reference(detail, "Refs/AcctSvcrRef")
    codes = {"account_servicer_reference": servicer_reference, "bank_transaction_code": " ".join(texts(node, "BkTxCd"))}
    return Transaction(
        source_id=part.source_id,
        amount=money(node, *part.layout.amounts),
        occurred_at=reading.required_moment({"BookgDt": text(node, "BookgDt/DtTm", "BookgDt/Dt"), "ValDt": value_date}),
        uetr=uetr(detail, "Refs/UETR"),
        **parties,
        kind=kind,
        direction="inbound" if indicator == "CRDT" else "outbound",
        status="completed",
        message_type=part.message_type,
        references=ids,
        original_references=_of_original(detail) if kind in ("return", "reversal") else None,
        value_date=reading.value_date(value_date),
        instructed_amount=reading.optional_money({**node, **detail}, "AmtDtls/InstdAmt/Amt"),
        purpose=text(detail, "Purp/Cd", "Purp/Prtry"),
        remittance=lines({**node, **detail}, "RmtInf", "AddtlTxInf", "AddtlNtryInf"),
        extra=extra(detail) | {key: value for key, value in codes.items() if value},
        warnings=tuple(reading.warnings),
    )


def _of_original(detail: Node) -> References | None:
    """An entry that undoes a payment repeats that payment's references."""
    found = references(child(detail, "Refs"), reference(detail, "Refs/MsgId"))
    return None if found == References() else found


def _kind(node: Node, detail: Node) -> _Kind | None:
    if "RtrInf" in detail:
        return "return"
    if is_true(node, "RvslInd"):
        return "reversal"
    if text(node, "BkTxCd/Domn/Fmly/SubFmlyCd") in ("CDPT", "CWDL"):
        return "cash"
    return _FAMILIES.get(text(node, "BkTxCd/Domn/Fmly/Cd"))


def _parties(detail: Node, account: Node, is_credit: bool, goes_back: bool) -> Node:
    """The parties as the money flows, with the statement's account, owner and bank on their side."""
    own, other = ("Cdtr", "Dbtr") if is_credit else ("Dbtr", "Cdtr")
    named = {**child(detail, "RltdPties"), **child(detail, "RltdAgts")}
    if goes_back and _keeps_first_roles(named, account, own, other):
        named = turned_round(named)
    holder = child(named, f"{own}/Pty", own)
    named[own] = [holder if "Nm" in holder else child(account, "Ownr") | holder]
    if "Id" in account:
        stated = child(named, f"{own}Acct")  # it may be a virtual account that leads to the statement's
        alias = account_number(stated) if not _same_account(stated, account) else None
        named[f"{own}Acct"] = [account | {"Prxy": [{"Id": [alias]}]} if alias else account]
    if "Svcr" in account:
        named.setdefault(f"{own}Agt", account["Svcr"])
    return named


def _keeps_first_roles(named: Node, account: Node, own: str, other: str) -> bool:
    """Most banks leave the parties of an undone payment in their first roles; some turn them round."""
    if _same_account(child(named, f"{own}Acct"), account):
        return False
    return _same_account(child(named, f"{other}Acct"), account) or party(named, own) is not None


def _same_account(one: Node, other: Node) -> bool:
    first, second = account_number(one), account_number(other)
    return bool(first and second and normalise_account_number(first) == normalise_account_number(second))
