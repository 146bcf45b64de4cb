"""What changes in a payment's row between two exports, as the bank books it."""

import re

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

_FILLED_IN = re.compile(
    r".*(?:balance|saldo|solde|kontostand|zustatek).*|(?:running|run|ledger|closing|avail)?bal"
    r"|(?:date|time)?(?:completed|completion|finished|settled|settlement|cleared|clearing|posted|posting|post|booked"
    r"|booking|processed|value)(?:date|dt|time|datetime|on|at)(?:utc)?"
    r"|date(?:completed|finished|settled|cleared|posted|booked|processed)(?:utc)?"
    r"|wertstellung(?:sdatum)?|valutadatum|(?:is)?(?:pending|booked|cleared|settled|posted)"
)


def is_filled_in_on_booking(name: str) -> bool:
    """Such as a running balance or a date of completion, which a pending row lacks."""
    return _FILLED_IN.fullmatch(fold(bare(name))) is not None
