"""Status reports and cancellation requests, which hold no payment and speak of earlier ones."""

from adapters.iso20022.node import Node, child, children, is_true, text, texts
from adapters.iso20022.part import Part
from adapters.iso20022.values import date_of, reference, references, uetr
from hub.domain import PaymentStatus, References, StatusChange
from hub.sdk import PaymentUpdate

# Of the many codes for "accepted", only two mean that the payment is done.
_STATUSES: dict[str | None, PaymentStatus] = {
    **dict.fromkeys(("ACSC", "ACCC"), "completed"),
    **dict.fromkeys(("ACCP", "ACFC", "ACIS", "ACPD", "ACSP", "ACTC", "ACWC", "ACWP"), "pending"),
    **dict.fromkeys(("PATC", "PDNG", "RCVD"), "pending"),
    "RJCT": "rejected",
    "CANC": "cancelled",
}
_AMOUNT = ("OrgnlIntrBkSttlmAmt", "OrgnlTxRef/IntrBkSttlmAmt", "OrgnlTxRef/Amt/InstdAmt")
_VALUE_DATE = ("OrgnlIntrBkSttlmDt", "OrgnlTxRef/IntrBkSttlmDt", "OrgnlTxRef/ReqdExctnDt/Dt", "OrgnlTxRef/ReqdExctnDt")


def whole_messages(body: Node, group: Node, transactions: int) -> list[Node]:
    """The elements that speak of every payment of an earlier message."""
    reports = [node for node in children(body, "OrgnlGrpInfAndSts") if "GrpSts" in node or not transactions]
    recalls = [node for node in children(group, "OrgnlGrpInfAndCxl") if is_true(node, "GrpCxl") or not transactions]
    return reports + recalls


def message_update(part: Part) -> PaymentUpdate:
    message_id = reference(part.node, "OrgnlMsgId")
    if message_id is None:
        raise ValueError("it names no original message")
    if "GrpCxl" in part.node and not is_true(part.node, "GrpCxl"):
        raise ValueError("it cancels only part of a message, and names no payment")
    return PaymentUpdate(
        change=_change(part, part.node),
        references=References(message_id=message_id),
        message_type=reference(part.node, "OrgnlMsgNmId"),
    )


def payment_update(part: Part) -> PaymentUpdate:
    named = reference(part.node, "OrgnlGrpInf/OrgnlMsgId")
    groups = children(part.body, "OrgnlGrpInfAndSts") + children(part.group, "OrgnlGrpInfAndCxl")
    groups = [group for group in groups if named in (None, reference(group, "OrgnlMsgId"))]
    group = groups[0] if len(groups) == 1 else {}
    found = references(part.node, named or reference(group, "OrgnlMsgId"), "Orgnl")
    original_uetr = uetr(part.node, "OrgnlUETR")
    # With only its group's message id, news of one payment would be taken for news of them all.
    if not (named or original_uetr or found != References(message_id=found.message_id)):
        raise ValueError("it names no original payment")
    message_type = reference(part.node, "OrgnlGrpInf/OrgnlMsgNmId") or reference(group, "OrgnlMsgNmId")
    if text(part.node, "TxSts") not in (None, text(group, "GrpSts")):
        group = {}  # the group's reason explains another status
    return PaymentUpdate(
        change=_change(part, {**group, **part.node}),
        references=found,
        uetr=original_uetr,
        message_type=message_type,
        amount=part.reading.optional_money(part.node, *_AMOUNT),
        value_date=date_of(text(part.node, *_VALUE_DATE)),
    )


def _change(part: Part, node: Node) -> StatusChange:
    is_recall = part.layout.family == "camt.056"
    reason = "CxlRsnInf" if is_recall else "StsRsnInf"
    code = text(node, f"{reason}/Rsn/Cd", f"{reason}/Rsn/Prtry") if is_recall else text(node, "TxSts", "GrpSts")
    header = child(part.body, "GrpHdr", "Assgnmt")
    return StatusChange(
        source_id=part.source_id,
        status="cancellation_requested" if is_recall else _STATUSES.get(code and code.upper()),
        code=code,
        reason=" ".join(texts(node, f"{reason}/Rsn", f"{reason}/AddtlInf")) or None,
        at=part.reading.moment({"CreDtTm": text(header, "CreDtTm")}),
    )
