"""What changes in a payment's row between two exports, as the bank books it."""

import re
from collections.abc import Sequence

from adapters.tabular.cells import fold
from adapters.tabular.words import bare

_WORDS = {
    "completed": "completed,complete,booked,book,posted,settled,cleared,executed,gebucht,umsatz gebucht,geboekt,"
    "comptabilisé,contabilizado,contabilizzato,bokförd,bokført,bogført",
    "pending": "pending,pdng,processing,uncleared,vorgemerkt,umsatz vorgemerkt,in behandeling,gereserveerd,en attente,"
    "pendiente,reserverat,reservert,reserveret",
    "rejected": "rejected,declined,failed,abgelehnt",
    "cancelled": "cancelled,canceled,reverted,storniert",
    "returned": "returned",
}
STATUS_OF = {word: status for status, words in _WORDS.items() for word in words.split(",")}
"""By the cell's text in lower case."""

_BALANCE = re.compile(r".*(?:balance|saldo|solde|kontostand|zustatek).*|(?:running|run|ledger|closing|avail)?bal")
_VALUE_DATE = re.compile(
    r"(?:date|time)?value(?:date|dt|time|datetime|on|at)(?:utc)?|wertstellung(?:sdatum)?|valutadatum"
)
_COMPLETION = re.compile(
    r"(?:date|time)?(?:completed|completion|finished|settled|settlement|cleared|clearing|posted|posting|post|booked"
    r"|booking|processed)(?:date|dt|time|datetime|on|at)(?:utc)?"
    r"|date(?:completed|finished|settled|cleared|posted|booked|processed)(?:utc)?"
    r"|(?:is)?(?:pending|booked|cleared|settled|posted)"
)
_STATUS = re.compile(r".*status|state|info|(?:completed|settled|cleared)date|(?:is)?pending")


def filled_in_on_booking(names: Sequence[str]) -> set[str]:
    """The columns that a pending row lacks, such as a date of completion.

    A running balance is one only in a table that shows pending rows. Elsewhere it may tell two payments apart.
    """
    folded = {name: fold(bare(name)) for name in names}
    patterns = [_COMPLETION, _VALUE_DATE, *([_BALANCE] if any(map(_STATUS.fullmatch, folded.values())) else [])]
    return {name for name in names if any(each.fullmatch(folded[name]) for each in patterns)}
