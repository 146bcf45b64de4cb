"""A layout compiled once, so that a row costs one pass over its cells and one validation."""

import re
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from adapters.tabular import limits
from adapters.tabular.amounts import Amounts
from adapters.tabular.booking import STATUS_OF
from adapters.tabular.cells import Cells
from adapters.tabular.columns import RECORDS, Item
from adapters.tabular.convention import Ambiguous
from adapters.tabular.doubts import raise_doubts
from adapters.tabular.layout import Layout
from adapters.tabular.nulls import Nulls
from adapters.tabular.reading import Reading
from adapters.tabular.sides import STATEMENT_ADVICE, Sides
from adapters.tabular.values import Reader, Values
from hub.domain import Record, Transaction, describe, dump_json
from hub.sdk import FormerId, Row, TrackedRow

_ADVICE = {
    "swap the debtor and the creditor": STATEMENT_ADVICE,
    "Input should be less than or equal to 1": "must be at most 1: give its highest value under scales in a --mapping",
    "Field required": "a value is required",
}
_LIST_POSITION = re.compile(r"\.\d+")


@dataclass(slots=True)
class _Node:
    """One object of the record: the cells of its own fields, and the objects inside it."""

    cells: list[tuple[str, int, Reader | None]] = field(default_factory=list)
    children: dict[str | Item, "_Node"] = field(default_factory=dict)
    amounts: Amounts | None = None
    """Set where the object is money."""


class Plan:
    def __init__(self, layout: Layout, values: Values, reading: Reading) -> None:
        self._layout = layout
        self._values = values
        self._reading = reading
        self._warnings, self._notices, self._seen_ids = values.times.warnings, reading.notices, reading.seen_ids
        self._validate = RECORDS[layout.record_type].__pydantic_validator__.validate_python
        self._nulls = Nulls(layout, reading, values.sample)
        self._is_payment = layout.record_type == "transaction"
        self._sides = Sides(layout, reading, values.sample)
        self._id_position = layout.positions.get(layout.column("source_id"))
        self._id_prefix = "" if self._is_payment else f"\x01{layout.record_type} "
        self._is_checked = False
        self._root = _Node()
        self._labels: dict[str, list[str]] = {}
        # By name, so that the order of the file's columns cannot change the order of the agents.
        for column, position in sorted(layout.positions.items(), key=lambda entry: entry[0].name):
            node = self._root
            for step in column.parents:
                node = node.children.setdefault(step, _Node())
            node.cells.append((column.field, position, values.reader(column, layout)))
            self._labels.setdefault(column.location, []).append(layout.labels[position])
            if column.kind == "amount":
                node.amounts = Amounts(column.name, position, layout, reading, values.sample)
        self._has_status = self._is_payment and any(name == "status" for name, _, _ in self._root.cells)
        children = self._root.children
        if halves := [children[name] for name in ("debit_amount", "credit_amount") if name in children]:
            currency = children.pop("amount", _Node()).cells
            for half in halves:
                half.cells += currency

    def row(self, place: str, cells: Cells, nested: dict[str, Any] | None = None) -> Row:
        """Raises `ValueError` naming the column. `nested` holds fields that JSON gave in their canonical shape."""
        layout, warnings = self._layout, self._warnings
        if not self._is_checked:
            raise_doubts(layout, self._reading, self._values.sample)
            self._is_checked = True
        warnings.clear()
        given = cells
        if not self._nulls.words.isdisjoint(cells):
            cells = self._nulls.emptied(cells)
        if not layout.is_plain:
            cells = layout.complete(cells)
        data = self._build(self._root, cells, self._values.currency)
        if layout.unknown:
            data["extra"] = self._extra(given)
        if warnings:
            data["warnings"] = list(dict.fromkeys(warnings))
        is_marked = "mark" in data.get("amount", ())
        if nested:
            _merge(data, nested)
        aside = []
        if (is_marked or self._sides.are_mapped) and (direction := self._sides.settle(data, cells)):
            # A pending line and its booking are one payment, and the parties show the direction already.
            is_implied = "direction" not in data and data.get("debtor") != data.get("creditor")
            aside = ["status", "value_date", "direction"] if is_implied else ["status", "value_date"]
            data.setdefault("direction", direction)
        has_id = "source_id" in data
        if not has_id:
            data["source_id"] = "-"
        try:
            record: Record = self._validate(data)
        except ValidationError as error:
            raise ValueError("; ".join(map(self._name_column, describe(error).split("; ")))) from None
        former = None
        if has_id:
            source_id = record.source_id
            content = hash((*given, dump_json(nested))) if nested else hash(tuple(given))
            self._seen_ids.check(self._id_prefix + source_id, content, place, record)
            if self._id_position is not None and (written := cells[self._id_position]) != source_id:
                former = self._former(written)
        else:
            # Nobody holds the record yet, and a copy is slow.
            record.__dict__["source_id"], former = self._content_id(record, nested, aside)
        if self._is_payment:
            self._notices.payments += 1
            if not (data.get("debtor") and data.get("creditor")):
                self._count_missing(data)
        # A late file must not undo a booking. Where rows say when they were updated, that decides.
        if type(record) is Transaction and record.status == "pending" and not record.source_updated_at:
            return TrackedRow(Row(place, record), former=former, is_final=True)
        return TrackedRow(Row(place, record), former=former) if former else Row(place, record)

    def _content_id(
        self, record: Record, nested: dict[str, Any] | None, aside: list[str]
    ) -> tuple[str, FormerId | None]:
        telling, extra = None, record.extra
        if (self._layout.telling or nested) and self._is_payment:
            keys = [*self._layout.telling, *nested.get("extra", ())] if nested else self._layout.telling
            telling = {key: extra[key] for key in keys if key in extra and str(extra[key]).lower() not in STATUS_OF}
        return self._reading.content_ids.next_id(record, telling, aside, self._has_status)

    def _former(self, written: str) -> FormerId | None:
        """A payment or an alert that the hub has as `17.0` must not come in again as `17`."""
        is_event = self._layout.record_type in ("transaction", "alert")
        return FormerId(str(written)) if is_event and written.endswith("0") else None

    def _count_missing(self, data: dict[str, Any]) -> None:
        notices, debtor, creditor = self._notices, data.get("debtor"), data.get("creditor")
        notices.without_debtor += not debtor
        notices.without_creditor += not creditor
        notices.without_parties += not (debtor or creditor)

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
        if node.amounts:
            return node.amounts.money(data, cells, currency)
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
        for said, advice in _ADVICE.items():
            message = message.replace(said, advice)
        return label + separator + message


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
