"""What the rows above a header say of the currency."""

import re
from collections.abc import Iterator

from adapters.tabular.cells import Cells, fold
from adapters.tabular.currencies import is_code, is_known_code, meanings
from adapters.tabular.words import bare, names_a_currency, names_another_amount

_LONGEST = 200
_IN_A_SENTENCE = re.compile(
    r"(?i:\b(?:amounts?|values?|figures|beträge|bedragen|montants|importes|importi)\b(?: \w+){0,2} (?:in|en)"
    r"|\bcurrency) ([A-Z]{3})\b"
)
_ACCOUNTS_OWN = ("kontovaluta", "rekeningvaluta")


def stated_currencies(rows: list[Cells]) -> list[str]:
    """As in `Currency,JPY`, `Currency: JPY` or `Amounts in JPY`, or in the cell under such a label."""
    found = [
        value
        for label, value in _labelled(rows)
        if not names_another_amount(label) and (names_a_currency(label) or fold(bare(label)) in _ACCOUNTS_OWN)
        if _is_currency(value)
    ]
    found += [code for row in rows for cell in row for code in _IN_A_SENTENCE.findall(cell[:_LONGEST]) if is_code(code)]
    return list(dict.fromkeys(found))


def _labelled(rows: list[Cells]) -> Iterator[tuple[str, str]]:
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for place, cell in enumerate(row):
            if not cell or len(cell) > _LONGEST:
                continue
            for label, value in re.findall(r"([^:=,;|]+)[:=]([^:=,;|]+)", cell):
                yield label, value.strip()
            for value in (next(filter(None, row[place + 1 :]), ""), *below[place : place + 1]):
                yield cell, value


def _is_currency(text: str) -> bool:
    """A neighbouring label or a number is none."""
    if len(text) == 3 and text.isalpha():
        return is_code(text) or (text.isupper() and is_known_code(text)) or meanings(text) != (text.upper(),)
    return bool(meanings(text)) and not text.isdigit()
