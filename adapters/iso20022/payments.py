"""Transfers, direct debits, returns and reversals."""

from typing import Literal

from adapters.iso20022.identity import Ids
from adapters.iso20022.node import Node, child, text
from adapters.iso20022.part import Part, extra, lines
from adapters.iso20022.parties import chain, turned_round
from adapters.iso20022.values import Reading, money, reference, references, uetr
from hub.domain import References, Transaction, Underlying

_KINDS: dict[str, Literal["direct_debit", "return", "reversal"]] = {
    "pacs.003": "direct_debit",
    "pacs.004": "return",
    "pacs.007": "reversal",
}
_SCHEME = ("PmtTpInf/SvcLvl/Cd", "ClrSys/Cd", "ClrSys/Prtry", "PmtTpInf/SvcLvl/Prtry")
_PURPOSE = ("Purp/Cd", "Purp/Prtry", "PmtTpInf/CtgyPurp/Cd", "PmtTpInf/CtgyPurp/Prtry")
_INSTRUCTIONS = ("InstrForCdtrAgt", "InstrForNxtAgt", "InstrForDbtrAgt", "UndrlygCstmrCdtTrf/InstrForCdtrAgt",
                 "UndrlygCstmrCdtTrf/InstrForNxtAgt")  # fmt: skip
_KEPT_FROM_ORIGINAL = ("RmtInf", "Purp", "PmtTpInf", "MndtRltdInf", "UndrlygCstmrCdtTrf")
_VALUE_DATE = ("IntrBkSttlmDt", "ReqdExctnDt/Dt", "ReqdExctnDt/DtTm", "ReqdExctnDt", "ReqdColltnDt")


def payment(part: Part, ids: Ids) -> Transaction:
    header, reading = child(part.body, "GrpHdr"), part.reading
    node = {**header, **child(header, "SttlmInf"), **part.group, **part.node}  # the nearest level wins
    kind = _KINDS.get(part.layout.family)
    message_id = reference(header, "MsgId")
    original = None
    if kind in ("return", "reversal"):
        node = _going_back(node, part.body)
        own = References(message_id=message_id, transaction_id=reference(node, "RtrId", "RvslId"))
        original = references(node, reference(node, "OrgnlGrpInf/OrgnlMsgId"), "Orgnl")
    else:
        own = references(child(node, "PmtId"), message_id)
    amount = money(part.node, *part.layout.amounts)
    value_date = text(node, *_VALUE_DATE)
    times = {"AccptncDtTm": text(node, "AccptncDtTm"), "CreDtTm": text(header, "CreDtTm"), "the value date": value_date}
    tracked_by = uetr(node, "OrgnlUETR" if original else "PmtId/UETR")
    return Transaction(
        source_id=ids.lasting(value_date, has_uetr=bool(tracked_by), has_id=bool(own.transaction_id)),
        occurred_at=reading.required_moment(times),
        amount=amount,
        uetr=tracked_by,
        **chain(node)._asdict(),
        underlying=_underlying(child(node, "UndrlygCstmrCdtTrf"), reading),
        kind=kind or ("cheque" if text(node, "PmtMtd") == "CHK" else "transfer"),
        scheme=text(node, *_SCHEME),
        message_type=part.message_type,
        references=own,
        original_references=original,
        value_date=reading.value_date(value_date),
        instructed_amount=reading.optional_money(node, "InstdAmt", "RtrdInstdAmt", "RvsdInstdAmt"),
        purpose=text(node, *_PURPOSE),
        remittance=lines(node, "RmtInf"),
        instructions=lines(node, *_INSTRUCTIONS),
        extra=extra(node) | _instant(node),
        warnings=tuple(reading.warnings),
    )


def _instant(node: Node) -> dict[str, str]:
    """An instant payment has the service level of a slow one. Only its local instrument tells them apart."""
    instrument = text(node, "PmtTpInf/LclInstrm/Cd", "PmtTpInf/LclInstrm/Prtry") or ""
    return {"local_instrument": instrument} if instrument.upper().startswith("INST") else {}


def _going_back(node: Node, body: Node) -> Node:
    """`RtrChain` names the parties as the money now flows; `OrgnlTxRef` names them as it first did."""
    group, original = child(body, "OrgnlGrpInf"), child(node, "OrgnlTxRef")
    details = {name: original[name] for name in _KEPT_FROM_ORIGINAL if name in original}
    reasons: Node = {name: group[name] for name in ("RtrRsnInf", "RvslRsnInf") if name in group}
    first_way = {name: value for name, value in original.items() if "Dbtr" in name or "Cdtr" in name}
    parties = child(node, "RtrChain") or turned_round(first_way)
    return {"OrgnlGrpInf": [group], **details, **reasons, **node, **parties}


def _underlying(node: Node, reading: Reading) -> Underlying | None:
    if not node:
        return None
    return Underlying(
        **chain(node)._asdict(),
        instructed_amount=reading.optional_money(node, "InstdAmt"),
        remittance=lines(node, "RmtInf"),
    )
