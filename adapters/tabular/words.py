"""The words by which exports, in several languages, say what a column or a cell means."""

import re
import unicodedata
from typing import Literal

from adapters.tabular.cells import fold, snake

Direction = Literal["inbound", "outbound"]

_MARKS: dict[Direction, str] = {
    "outbound": "d dr db dbt dbit deb debit debet debito s soll af out outbound outgoing uit belastung ausgang dare "
    "debe cargo wn obciazenie",
    "inbound": "c cr crd crdt cred credit kredit credito h haben bij in inbound incoming gutschrift eingang avere "
    "haber abono ma uznanie",
}
_DIRECTIONS = {word: direction for direction, words in _MARKS.items() for word in words.split()} | {
    "-": "outbound",
    "+": "inbound",
}
_CURRENCY = (
    "currency|ccy|curr|cur|crncy|wahrung|waehrung|whg|wkz|devise|monnaie|valuta|munt|muntsoort|moneda|divisa|moeda"
    "|waluta|mena|penznem|devizanem|valuutta"
)
_OWN_CURRENCY = re.compile(
    rf"(?:iso|transaction|txn|trx|tx|trans|payment|amount|amt|umsatz|buchungs|code)?(?:{_CURRENCY})"
    r"(?:iso|alpha)?(?:code|cd|id)?"
)
_ANY_CURRENCY = re.compile(rf"(?:^|_)(?:{_CURRENCY})(?:_|$)|currency|ccy|wahrung|waehrung")
_OTHER_AMOUNT = re.compile(
    "orig|foreign|fremd|ursprung|instructed|receiv|fee|charge|local|base|report|balance|saldo|fx|oorspr|vreemd|counter"
)
_OF_THE_EXPORT = re.compile(
    r"(?:row|line|zeile|ligne|regel|record|rec|page|serial|sr|s|lfd)?(?:no|nr|num|number|index|idx)?|rowid|unnamed0"
    r"|.*(?:export|extract|download|generated|printed|filename|sourcefile|status|updated|modified).*|state|file|lp"
    r"|(?:report|run|load|snapshot)(?:ed)?(?:date|time|at|id|timestamp)"
)
BALANCE_ROW = re.compile(
    r"(?:(?:opening|closing|starting|beginning|ending|previous|final) balance|balance (?:brought|carried) forward"
    r"|balance [bc]/f|(?:anfangs|end|schluss|begin|eind)saldo|(?:alter|neuer) (?:kontostand|saldo)"
    r"|(?:ancien|nouveau) solde|solde (?:initial|final|précédent)|saldo (?:inicial|final|anterior|iniziale|finale))\b",
    re.IGNORECASE,
)


def bare(name: str) -> str:
    """In snake case, and without accents."""
    letters = unicodedata.normalize("NFKD", snake(name).replace("ł", "l").replace("ø", "o").replace("æ", "ae"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def direction_of(mark: str) -> str | None:
    """What a debit or credit mark, such as `DR` or `Haben`, means on a statement."""
    return _DIRECTIONS.get(bare(mark) or mark)


def names_own_currency(name: str) -> bool:
    """Whether it can only be the currency of the row's amount, as `Ccy` is."""
    return _OWN_CURRENCY.fullmatch(fold(bare(name))) is not None


def names_a_currency(name: str) -> bool:
    return names_own_currency(name) or _ANY_CURRENCY.search(bare(name)) is not None


def names_another_amount(name: str) -> bool:
    """Such as `Original Currency`, which belongs to a second amount."""
    return _OTHER_AMOUNT.search(bare(name)) is not None


def describes_the_export(name: str) -> bool:
    """Such as a row number, which differs between two exports of one payment."""
    return _OF_THE_EXPORT.fullmatch(fold(name)) is not None
