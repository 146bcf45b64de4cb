"""Turning the text of one cell into the value of one field."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache, partial
from typing import Any

from adapters.tabular.cells import fold
from adapters.tabular.columns import Column, Kind
from adapters.tabular.currencies import currency_code
from adapters.tabular.layout import Layout
from adapters.tabular.numbers import Numbers
from adapters.tabular.patterns import compiled
from adapters.tabular.reading import Reading
from adapters.tabular.sample import Entries, Sample
from adapters.tabular.times import Times
from hub.domain import country_code

Reader = Callable[[str], Any]

_ROUNDED = re.compile(r"[0-9](?:[.,][0-9]+[eE]\+?|[eE]\+)[0-9]+")
_FLOAT = re.compile(r"([1-9][0-9]*|0)[.,]0")
_FLOAT_DIGITS = 15
_FLOATS = "ids that were written as numbers, such as 17.0, were read without the .0 in: {}"
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|[A-Z/0]+!|#+)")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_LIST_SEPARATOR = re.compile(r"[;|\n]")
_SYNONYMS = {"organization": "organisation", "company": "organisation", "individual": "person", "check": "cheque"}


class Values:
    """The readers for one file, which share what they learn of its way of writing dates and numbers."""

    def __init__(self, reading: Reading, entries: Entries, day_zero: date | None = None) -> None:
        def scan(kinds: tuple[Kind, ...]) -> Iterator[str]:
            return (text for layout, cells in entries() for text in layout.texts(cells, kinds))

        options, mapping = reading.options, reading.mapping
        self._reading = reading
        self.sample = Sample(entries)
        self.currency = options.currency.upper() if options.currency else None
        self.numbers = Numbers(options.decimal, partial(scan, ("amount", "fraction")))
        dates = partial(scan, ("moment", "day"))
        self.times = Times(options.timezone, options.date_order, dates, mapping.time_unit, mapping.day_zero, day_zero)

    def reader(self, column: Column, layout: Layout) -> Reader | None:
        """None for text that is taken as it is."""
        mapping = self._reading.mapping
        own_format = {layout.column(name): text for name, text in mapping.date_formats.items()}.get(column)
        text = mapping.date_format if own_format is None else own_format
        pattern = compiled(text) if text else None
        scale = {layout.column(name): scale for name, scale in mapping.scales.items()}.get(column, 1)
        recent = column.field in ("value_date", "as_of")
        label = layout.labels[layout.positions[column]]

        def identifier(text: str) -> str:
            return text if text.isalnum() or text[0].isalpha() else self._odd_identifier(text, label)

        readers: dict[Kind, Reader] = {
            "id": identifier,
            "choice": partial(_choice, column.choices),
            "country": _country,
            "currency": currency_code,
            "amount": self.numbers.amount,
            "fraction": partial(self.numbers.fraction, scale),
            "moment": partial(self.times.moment, pattern=pattern) if pattern else self.times.moment,
            "day": partial(self.times.day, recent=recent, pattern=pattern, is_shared=own_format is None),
        }
        read = readers.get(column.kind)
        return partial(_each, read or str) if column.many else read

    def _odd_identifier(self, text: str, label: str) -> str:
        whole = _FLOAT.fullmatch(text)
        if _ROUNDED.fullmatch(text) or (whole and len(whole[1]) > _FLOAT_DIGITS):
            raise ValueError("a spreadsheet has turned this id into a rounded number: export the column as text")
        if whole:
            self._reading.notices.add(_FLOATS, [label])
            return whole[1]
        if _SPREADSHEET_ERROR.fullmatch(text):
            raise ValueError("holds a spreadsheet error in place of an id")
        protected = _TEXT_FORMULA.fullmatch(text)  # ="007" is how exports keep Excel from dropping zeros
        return protected[1] if protected else text


def _each(read: Reader, text: str) -> list[Any]:
    return [read(part) for part in map(str.strip, _LIST_SEPARATOR.split(text)) if part]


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
    raise ValueError("not a country's ISO 3166 code or name")
