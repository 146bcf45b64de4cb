"""An entry that books several payments as one sum."""

from typing import NamedTuple

from adapters.iso20022.node import Node, child, text
from adapters.iso20022.values import money
from hub.domain import Money

_AMOUNTS = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt")


class Share(NamedTuple):
    """One payment of an entry."""

    detail: Node
    amount: Money
    is_credit: bool


def shares(details: list[Node], total: Money, is_credit: bool) -> list[Share]:
    """The payments, if their amounts add up to the entry's exactly. Otherwise none."""
    sides = [{"CRDT": True, "DBIT": False}.get((text(one, "CdtDbtInd") or "").upper(), is_credit) for one in details]
    if len(set(sides)) == 1:  # the details of a reversed batch may keep the side that they first had
        sides = [is_credit] * len(details)
    for paths in (_AMOUNTS, *((path,) for path in _AMOUNTS[1:])):
        amounts = (_amount(one, paths, total.currency) for one in details)
        found = [Share(one, amount, side) for one, amount, side in zip(details, amounts, sides, strict=True) if amount]
        net = sum(share.amount.value if share.is_credit == is_credit else -share.amount.value for share in found)
        if len(found) == len(details) and net == total.value:
            return found
    return []


def _amount(detail: Node, paths: tuple[str, ...], currency: str) -> Money | None:
    for path in paths:
        if (text(child(detail, path), "@Ccy") or "").upper() == currency:
            try:
                amount = money(detail, path)
            except ValueError:
                return None
            return amount if amount.value >= 0 else None
    return None
