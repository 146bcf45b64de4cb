"""Turning the text of one cell into the value of one field."""

import re
from collections.abc import Callable, Iterable
from datetime import date
from functools import lru_cache, partial
from typing import Any

from adapters.tabular.cells import fold
from adapters.tabular.columns import Column, Kind
from adapters.tabular.currencies import currency_code
from adapters.tabular.mapping import Mapping
from adapters.tabular.numbers import Numbers
from adapters.tabular.times import Times
from hub.domain import country_code
from hub.sdk import ReadOptions

Reader = Callable[[str], Any]
Scan = Callable[[tuple[Kind, ...]], Iterable[str]]
"""Gives every cell of the file that is in a column of these kinds."""

_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+[eE]\+?|[eE]\+)[0-9]+")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|[A-Z/0]+!|#+)")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_LIST_SEPARATOR = re.compile(r"[;|\n]")
_SYNONYMS = {"organization": "organisation", "company": "organisation", "individual": "person", "check": "cheque"}


class Values:
    """The readers for one file, which share what they learn of its way of writing dates and numbers."""

    def __init__(self, options: ReadOptions, mapping: Mapping, scan: Scan, day_zero: date | None = None) -> None:
        self.currency = options.currency.upper() if options.currency else None
        self.numbers = Numbers(options.decimal or mapping.decimal, partial(scan, ("amount", "fraction")))
        dates = partial(scan, ("moment", "day"))
        self.times = Times(options.timezone, options.date_order, dates, mapping.date_format, mapping.day_zero, day_zero)

    def reader(self, column: Column) -> Reader | None:
        """None for text that is taken as it is."""
        readers: dict[Kind, Reader] = {
            "id": _identifier,
            "choice": partial(_choice, column.choices),
            "country": _country,
            "currency": currency_code,
            "amount": self.numbers.read,
            "fraction": self.numbers.fraction,
            "moment": self.times.moment,
            "day": self.times.recent_day if column.field in ("value_date", "as_of") else self.times.day,
        }
        read = readers.get(column.kind)
        return partial(_each, read or str) if column.many else read


def _each(read: Reader, text: str) -> list[Any]:
    return [read(part) for part in map(str.strip, _LIST_SEPARATOR.split(text)) if part]


def _identifier(text: str) -> str:
    if text[0].isalpha() or text.isalnum():
        return text
    if _ROUNDED.fullmatch(text):
        raise ValueError("a spreadsheet has turned this id into a rounded number: export the column as text")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError("holds a spreadsheet error in place of an id")
    protected = _TEXT_FORMULA.fullmatch(text)  # ="007" is how exports keep Excel from dropping zeros
    return protected[1] if protected else text


@lru_cache(maxsize=256)
def _choice(choices: tuple[str, ...], text: str) -> str:
    wanted = fold(text)
    for choice in choices:
        if fold(choice) in (wanted, _SYNONYMS.get(wanted)):
            return choice
    raise ValueError(f"must be one of {', '.join(choices)}, or be translated by a --mapping")


@lru_cache(maxsize=512)
def _country(text: str) -> str:
    if code := country_code(text):
        return code
    raise ValueError("not a country's ISO 3166 code or English name")
