"""The canonical columns. They are derived from the model, so a new field is a new column.

A nested field joins its names, as `debtor_address_city` does. A list of objects, such as `addresses`, has columns
for one item under the singular: `address_city`. Agents have one item for each role: `debtor_agent_bic`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from pydantic import AwareDatetime, BaseModel

from adapters.tabular.cells import fold
from hub.domain import Account, Actor, Agent, AgentRole, Alert, Case, Money, Record, RecordType, Transaction

RECORDS: dict[RecordType, type[Record]] = {
    "transaction": Transaction,
    "actor": Actor,
    "account": Account,
    "alert": Alert,
    "case": Case,
}
Kind = Literal["text", "id", "choice", "country", "currency", "amount", "fraction", "moment", "day"]

_NOT_COLUMNS = {"extra", "warnings", "status_changes", "network", "entry"}
_SINGULARS = {"addresses": "address", "matches": "match"}
_KINDS: dict[Any, Kind] = {Decimal: "amount", float: "fraction", AwareDatetime: "moment", date: "day"}
_ID_ENDINGS = ("_id", "number", "numbers", "_code", "reference", "transactions", "phones", "part_of", "bank")
_SHORT_NAMES: dict[RecordType, dict[str, str]] = {
    "transaction": {
        "currency": "amount_currency",
        "debtor_iban": "debtor_account_number",
        "creditor_iban": "creditor_account_number",
        "end_to_end_id": "references_end_to_end_id",
    },
    "actor": {"email": "emails", "phone": "phones", "nationality": "nationalities"},
    "account": {"iban": "account_number", "balance": "balance_current"},
    "alert": {
        "reason": "reason_text",
        "reasons": "reason_text",
        "actor_id": "subject_actor_id",
        "account_id": "subject_account_id",
        "account_number": "subject_account_number",
    },
}


class Item(NamedTuple):
    """A step in a path that leads into one item of a list."""

    field: str
    role: str | None = None


@dataclass(frozen=True)
class Column:
    name: str
    parents: tuple[str | Item, ...]
    field: str
    kind: Kind
    many: bool = False
    choices: tuple[str, ...] = ()

    @property
    def location(self) -> str:
        """The field as a validation error names it, less any list positions."""
        return ".".join([*(step.field if isinstance(step, Item) else step for step in self.parents), self.field])


@cache
def columns_of(record_type: RecordType) -> dict[str, Column]:
    """Each column under the folded form of every name that it has."""
    columns = {fold(column.name): column for column in _walk(RECORDS[record_type], "", ())}
    columns |= {name + "value": column for name, column in columns.items() if column.kind == "amount"}
    short_names = {"id": "source_id"} | _SHORT_NAMES.get(record_type, {})
    return columns | {fold(short): columns[fold(full)] for short, full in short_names.items()}


@cache
def statement_columns() -> dict[str, Column]:
    """What only a mapping can name: the parties of a statement, whose sides depend on the row, and its two amounts."""
    columns = {}
    for name, column in columns_of("transaction").items():
        first = column.parents[0] if column.parents else ""
        for side, party in (("debtor", "own"), ("creditor", "counterparty")):
            if name.startswith((side, f"ultimate{side}")):
                step = Item(first.field, f"{party}_agent") if isinstance(first, Item) else first.replace(side, party)
                moved = replace(column, name=column.name.replace(side, party), parents=(step, *column.parents[1:]))
                columns[name.replace(side, party)] = moved
    return columns | {
        fold(name): Column(name, (name,), "value", "amount") for name in ("debit_amount", "credit_amount")
    }


def _walk(model: type[BaseModel], prefix: str, parents: tuple[str | Item, ...]) -> Iterator[Column]:
    hints = get_type_hints(model)
    for field in model.model_fields:
        if field in _NOT_COLUMNS or (model is Agent and field == "role"):
            continue
        hint, many = _unwrap(hints[field])
        if not (isinstance(hint, type) and issubclass(hint, BaseModel)):
            name = prefix.rstrip("_") if model is Money and field == "value" else prefix + field
            kind = _kind(field, hint)
            yield Column(name, parents, field, kind, many, get_args(hint) if kind == "choice" else ())
        elif hint is Agent:
            for role in get_args(AgentRole):
                yield from _walk(hint, f"{prefix}{role}_", (*parents, Item(field, role)))
        elif many:
            singular = _SINGULARS.get(field, field.removesuffix("s"))
            yield from _walk(hint, f"{prefix}{singular}_", (*parents, Item(field)))
        else:
            yield from _walk(hint, f"{prefix}{field}_", (*parents, field))


def _unwrap(hint: Any) -> tuple[Any, bool]:
    """The type inside `X | None` or `tuple[X, ...]`, and whether there was a tuple."""
    many = False
    while (origin := get_origin(hint)) in (Union, UnionType, Annotated, tuple):
        many = many or origin is tuple
        hint = next(inner for inner in get_args(hint) if inner is not NoneType)
    return hint, many


def _kind(field: str, hint: Any) -> Kind:
    if get_origin(hint) is Literal:
        return "choice"
    if hint in _KINDS:
        return _KINDS[hint]
    if field.endswith(("country", "nationalities")):
        return "country"
    if field == "currency":
        return "currency"
    return "id" if field.endswith(_ID_ENDINGS) else "text"
