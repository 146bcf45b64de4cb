"""A layout compiled once, so that a row costs one pass over its cells and one validation."""

import re
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from adapters.tabular import limits
from adapters.tabular.cells import Cells
from adapters.tabular.columns import RECORDS, Item
from adapters.tabular.convention import Ambiguous
from adapters.tabular.currencies import currency_of
from adapters.tabular.ids import ContentIds
from adapters.tabular.layout import Layout
from adapters.tabular.values import Reader, Values
from hub.domain import Record, describe

_LIST_POSITION = re.compile(r"\.\d+")


@dataclass(slots=True)
class _Node:
    """One object of the record: the cells of its own fields, and the objects inside it."""

    cells: list[tuple[str, int, Reader | None]] = field(default_factory=list)
    children: dict[str | Item, "_Node"] = field(default_factory=dict)
    amount_label: str | None = None
    """Set where the object is money."""


class Plan:
    def __init__(self, layout: Layout, values: Values, ids: ContentIds) -> None:
        self._layout = layout
        self._values = values
        self._ids = ids
        self._validate = RECORDS[layout.record_type].__pydantic_validator__.validate_python
        self._root = _Node()
        self._labels: dict[str, list[str]] = {}
        # By name, so that the order of the file's columns cannot change the order of the agents.
        for column, position in sorted(layout.positions.items(), key=lambda entry: entry[0].name):
            node = self._root
            for step in column.parents:
                node = node.children.setdefault(step, _Node())
            node.cells.append((column.field, position, values.reader(column)))
            self._labels.setdefault(column.location, []).append(layout.labels[position])
            if column.kind == "amount":
                node.amount_label = layout.labels[position]

    def record(self, cells: Cells, nested: dict[str, Any] | None = None) -> Record:
        """Raises `ValueError` naming the column. `nested` holds fields that JSON gave in their canonical shape."""
        layout, warnings = self._layout, self._values.times.warnings
        warnings.clear()
        data = self._build(self._root, layout.complete(cells), self._values.currency)
        if layout.unknown:
            data["extra"] = self._extra(cells)
        if warnings:
            data["warnings"] = list(dict.fromkeys(warnings))
        if nested:
            _merge(data, nested)
        if layout.swaps_parties(cells):
            data["debtor"], data["creditor"] = data.get("creditor", {}), data.get("debtor", {})
        has_id = "source_id" in data
        if not has_id:
            data["source_id"] = "-"
        try:
            record: Record = self._validate(data)
        except ValidationError as error:
            raise ValueError("; ".join(map(self._name_column, describe(error).split("; ")))) from None
        if not has_id:
            record.__dict__["source_id"] = self._ids.next_id(record)  # nobody holds it yet, and a copy is slow
        return record

    def _build(self, node: _Node, cells: Cells, currency: str | None) -> dict[str, Any]:
        data: dict[str, Any] = {}
        try:
            for name, position, read in node.cells:
                if text := cells[position]:
                    data[name] = read(text) if read else text
        except ValueError as error:
            raise ValueError(f"{self._layout.labels[position]}: {error}") from None
        except Ambiguous as error:
            raise Ambiguous(f"column {self._layout.labels[position]}: {error}") from None
        if node.amount_label:
            return _money(data, node.amount_label, currency)
        if not node.children:
            return data
        # A balance is in its account's currency. An instructed amount is there because its currency differs.
        currency = data.get("currency", currency)
        for step, child in node.children.items():
            if inner := self._build(child, cells, None if step == "instructed_amount" else currency):
                if isinstance(step, str):
                    data[step] = inner
                else:
                    data.setdefault(step.field, []).append(inner | {"role": step.role} if step.role else inner)
        return data

    def _extra(self, cells: Cells) -> dict[str, str]:
        extra = {name: str(cells[position]) for name, position in self._layout.unknown.items() if cells[position]}
        for name, text in extra.items():
            if len(text) > limits.CELL_LENGTH:
                raise ValueError(f"{name}: longer than {limits.CELL_LENGTH:,} characters")
        return extra

    def _name_column(self, problem: str) -> str:
        location, separator, message = problem.partition(": ")
        location = _LIST_POSITION.sub("", location)
        label = " or ".join(self._labels.get(location, [location]))
        return label + separator + message.replace("Field required", "a value is required")


def _money(data: dict[str, Any], label: str, default: str | None) -> dict[str, Any]:
    if "value" not in data:
        return {}
    value, unit = data["value"]
    try:
        currency = currency_of(unit, data.get("currency"), default) if unit else data.get("currency", default)
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from None
    if currency is None:
        raise ValueError(f"{label}: has no currency: give it in a currency column, or set --currency")
    return {"value": value, "currency": currency}


def _merge(data: dict[str, Any], nested: dict[str, Any]) -> None:
    for name, value in nested.items():
        held = data.setdefault(name, value)
        if held is value:
            continue
        if isinstance(held, dict) and isinstance(value, dict):
            _merge(held, value)
        elif isinstance(held, list) and isinstance(value, list):
            data[name] = value + [item for item in held if item not in value]
        elif value is not None and held != value:
            raise ValueError(f"{name}: is given twice, with different values")
