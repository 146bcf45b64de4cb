"""A column that gives the way of the money by the kind of each row, such as Withdrawal or Deposit."""

import re

from adapters.tabular.suggest.guesses import Guesses
from adapters.tabular.words import bare, direction_of

_WAYS = {
    "outbound": "withdrawals?|fees?|charges?|purchases?|debit|sent|spend|expense|payout|outgoing|auszahlung|abhebung"
    "|gebuhr|entgelt|lastschrift|opname|kosten|retrait|frais|prelevement|retiro|comision|prelievo",
    "inbound": "deposits?|credit|received|income|salary|incoming|einzahlung|gutschrift|storting|depot|versement"
    "|ingreso|deposito|versamento",
}
_EITHER_WAY = {"refund", "reversal", "reversed", "return", "returned", "storno"}
_HEADING = re.compile(r"type|kind|category|typ$|art$|soort|tipo|nature")
_MOST_KINDS = 30


def guess_way_by_kind(guesses: Guesses) -> bool:
    """A kind that is listed on neither side has its rows rejected, so none goes the wrong way unseen."""
    for name in guesses.free():
        kinds = sorted({text.casefold(): text for text in guesses.excerpt.values(name)}.values())
        if len(kinds) > _MOST_KINDS or not _HEADING.search(bare(name)) or re.search("acc(?:oun)?t|card", bare(name)):
            continue
        debit, credit, unclear = ([kind for kind in kinds if _way(kind) == way] for way in (*_WAYS, None))
        if debit or credit:
            why = "by the words; debit is money leaving"
            why += f", and these need a side: {', '.join(unclear)}" if unclear else ""
            guesses.draft.set("debit_credit", {"column": name, "debit": debit, "credit": credit}, why, check=True)
            guesses.set_aside.append(name)
            return True
    return False


def _way(kind: str) -> str | None:
    words = set(re.findall("[a-z]+", bare(kind)))
    ways = {way for way, pattern in _WAYS.items() for word in words if re.fullmatch(pattern, word)}
    ways |= {way for word in words & {"in", "out"} if (way := direction_of(word))}
    is_scheme = "credit" in words and not words.isdisjoint(("transfer", "card"))
    is_clear = len(ways) == 1 and not is_scheme and words.isdisjoint(_EITHER_WAY)
    return direction_of(kind) or (ways.pop() if is_clear else None)
