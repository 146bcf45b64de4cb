"""Giving an amount its currency. A default is taken only where the file says nothing else."""

from decimal import Decimal
from functools import cached_property
from typing import Any

from adapters.tabular.cells import Cells, Shown
from adapters.tabular.currencies import currency_code, currency_of, is_code, meanings, unit_in
from adapters.tabular.layout import Layout
from adapters.tabular.nulls import ALL_MARKERS
from adapters.tabular.reading import Reading
from adapters.tabular.sample import Sample
from adapters.tabular.words import names_a_currency, names_another_amount, names_own_currency
from hub.domain import Money

_PAID = ("amount", "debit_amount", "credit_amount")
_CURRENCY_COLUMN = "the amounts' currency was read from: {}"
_ABOVE_HEADER = "the amounts' currency was read from above the header: {}"


class Amounts:
    """Makes money of one amount column."""

    def __init__(self, field: str, position: int, layout: Layout, reading: Reading, sample: Sample) -> None:
        self._position, self._layout, self._sample, self._notices = position, layout, sample, reading.notices
        self._label = layout.labels[position]
        self._is_paid = field in _PAID
        self._is_second_amount = field in ("instructed_amount", "base_amount")
        """An unread currency column says nothing about these."""
        mapping = reading.mapping
        self._minor_units, self._implied_decimals = mapping.minor_units, mapping.implied_decimals
        self._constant = layout.currency_constant if self._is_paid else None
        self._stated = reading.stated_currencies if self._is_paid else []
        self._objections: dict[str, str | None] = {}
        self._heading = unit_in(self._label)
        self._is_plain = not mapping.minor_units and mapping.implied_decimals is None

    def money(self, data: dict[str, Any], cells: Cells, default: str | None) -> dict[str, Any]:
        if "value" not in data:
            return {}
        value, unit, mark = data["value"]
        if not (unit or mark) and "currency" in data and self._is_plain:
            data["value"] = value
            return data
        try:
            default = self._constant or default
            if self._stated:
                default = self._above_header(default)
            currency = data.get("currency") or self._in_unread_column(cells, default, unit)
            if currency is None:
                cell = cells[self._position]
                unit = unit or (cell.unit if type(cell) is Shown else self._heading)
                currency = default
                if self._stated and not unit:
                    self._note_stated(currency)
                if currency and self._is_paid and not unit:
                    self._check_default(currency)
                currency = currency_of(unit, None, currency) if unit else currency
            elif unit:
                currency_of(unit, currency, None)
            if currency is None:
                raise ValueError("has no currency: give it in a currency column, or set --currency")
            money: dict[str, Any] = {
                "value": value if self._is_plain else self._scaled(value, currency),
                "currency": currency,
            }
        except ValueError as error:
            raise ValueError(f"{self._label}: {error}") from None
        if mark and self._is_paid:
            money["mark"] = mark
        elif mark == "outbound" and not self._is_second_amount:  # an overdrawn balance
            money["value"] = money["value"].copy_abs().copy_negate()
        return money

    def _above_header(self, default: str | None) -> str | None:
        """Where that leaves a choice, as `$` does, the default settles a symbol, and only the mapping a list."""
        codes = {code for text in self._stated for code in meanings(text)}
        if len(codes) == 1:
            return codes.pop()
        return default if default in codes and (self._constant or len(self._stated) == 1) else None

    def _note_stated(self, currency: str | None) -> None:
        if currency is None:
            raise ValueError(
                f"the rows above the header give its currency as {' or '.join(self._stated)}, which leaves a choice: "
                "give it under constants in a --mapping"
            )
        self._notices.add(_ABOVE_HEADER, [currency])

    def _check_default(self, default: str) -> None:
        """Among rows in other currencies, an empty cell is a gap, and does not stand for the default."""
        if default not in self._objections:
            self._objections[default] = next(
                (
                    label
                    for label in self._currency_columns()
                    for text in self._sample.distinct(label)
                    if text not in ALL_MARKERS and meanings(text) and default not in meanings(text)
                ),
                None,
            )
        if label := self._objections[default]:
            raise ValueError(
                f"its currency in {label} is empty, and other rows there are not in {default}: fill in the cell, or "
                "in a --mapping name the column as currency and give a currency under constants"
            )

    def _currency_columns(self) -> list[str]:
        layout = self._layout
        if (position := layout.positions.get(layout.column("currency"))) is not None:
            return [] if self._constant else [layout.labels[position]]  # the mapping says what an empty cell means
        return [layout.labels[position] for position, _ in self._suspects]

    def _scaled(self, value: Decimal, currency: str) -> Decimal:
        if value != value.to_integral_value() or value.adjusted() > 30:
            raise ValueError("is not a whole number, as the mapping's minor_units or implied_decimals has it")
        if self._implied_decimals is not None:
            return value.scaleb(-self._implied_decimals)
        return Money.from_minor_units(int(value), currency).value

    def _in_unread_column(self, cells: Cells, default: str | None, unit: str) -> str | None:
        for position, is_sure in self._suspects:
            text, label = cells[position], self._layout.labels[position]
            if not text:
                continue
            if is_sure:
                try:
                    found = default if default in meanings(text) else currency_code(text)
                except ValueError as error:
                    raise ValueError(f"its currency in {label}: {error}") from None
                self._notices.add(_CURRENCY_COLUMN, [label])
                return found
            if not unit and default not in meanings(text):
                raise ValueError(
                    f"the column {label} looks like its currency, and differs from the default: "
                    "in a --mapping, name it as currency or list it under ignore"
                )
        return None

    @cached_property
    def _suspects(self) -> list[tuple[int, bool]]:
        """The unread columns that look like a currency, and whether one is beyond doubt."""
        if self._is_second_amount:
            return []
        found = []
        for position in self._layout.unread:
            label = self._layout.labels[position]
            texts = set(self._sample.under(label)) - {""}
            if names_another_amount(label):
                continue
            if names_a_currency(label):
                # Valuta is a currency in Dutch and Italian, and a date in German.
                if not texts or any(map(meanings, texts)) or "valuta" not in label.lower():
                    found.append((position, names_own_currency(label)))
            elif sum(map(is_code, texts)) * 2 > len(texts):
                found.append((position, False))
        sure = [suspect for suspect in found if suspect[1]]
        return sure if len(sure) == 1 else [(position, False) for position, _ in found]
