"""A site's own layout for a record. ThetaRay fixes no columns: each project agrees on its own."""

from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from datetime import date, datetime
from decimal import Decimal
from types import UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel, Field, model_validator

from hub.domain import Account, Actor, Record, Transaction
from hub.sdk import Dossier, Leg, MissingField, Settings, Site

Cell = str | Decimal | None
RecordName = Literal["transaction", "actor", "account"]
RECORDS: dict[RecordName, type[Record]] = {"transaction": Transaction, "actor": Actor, "account": Account}
_LEG = "leg."
_LEG_ID = "leg.id"


class Column(Settings):
    """Where a column's value comes from. A bare path is accepted in place of the table."""

    path: str | None = None
    default: str | None = None
    required: bool = False
    format: str | None = None
    values: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.path is None and self.default is None:
            raise ValueError("needs a path or a default")
        return self

    def cell(self, record: Record, leg: Leg | None, site: Site) -> Cell:
        path = _LEG_ID if leg and self.path == "source_id" else self.path or ""  # no two rows share an id
        value = dig(leg, path.removeprefix(_LEG)) if path.startswith(_LEG) else dig(record, path)
        if value in (None, "", ()):
            if self.required and self.default is None:
                raise MissingField(path, "the layout requires it and gives no default")
            return self.default
        if isinstance(value, Decimal):
            return value
        if isinstance(value, datetime):
            return value.astimezone(site.timezone).strftime(self.format or "%Y-%m-%d %H:%M:%S")
        if isinstance(value, date):
            return value.strftime(self.format or "%Y-%m-%d")
        text = "; ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
        return self.values.get(text, text)


class Layout(Settings):
    record: RecordName = "transaction"
    fields: dict[str, Column] = Field(min_length=1)
    identifier: str | None = None
    """The field by which ThetaRay names a row. By default, the one that holds `source_id`."""

    @model_validator(mode="after")
    def _names_what_exists(self) -> Self:
        for name, column in self.fields.items():
            path = column.path or ""
            on_leg = self.record == "transaction" and path.startswith(_LEG)
            root, rest = (Leg, path.removeprefix(_LEG)) if on_leg else (RECORDS[self.record], path)
            if column.path is not None and not _reaches(root, rest.split(".")):
                raise ValueError(f"fields.{name}: a {self.record} has no {path}")
        if self.identifier and self.identifier not in self.fields:
            raise ValueError("identifier must be one of the fields")
        return self

    @property
    def key(self) -> str | None:
        return self.identifier or next(
            (name for name, each in self.fields.items() if each.path in ("source_id", _LEG_ID)), None
        )

    @property
    def by_leg(self) -> bool:
        return any((column.path or "").startswith(_LEG) for column in self.fields.values())

    def rows(self, record: Record, dossier: Dossier) -> list[dict[str, Cell]]:
        """One row; or, in a layout that is centred on accounts, one for each of the institution's sides."""
        legs: Sequence[Leg | None] = [None]
        if self.by_leg and isinstance(record, Transaction):
            legs = dossier.legs(record)
            if not legs:
                raise MissingField("direction", "nothing shows which side of the payment is the institution's")
        return [{name: each.cell(record, leg, dossier.site) for name, each in self.fields.items()} for leg in legs]


def as_text(cell: Cell) -> str | None:
    return f"{cell:f}" if isinstance(cell, Decimal) else cell


def dig(value: Any, path: str) -> Any:
    """Follow a dotted path through models, tables and lists. None where it ends early."""
    for part in path.split("."):
        if isinstance(value, Mapping):
            value = value.get(part)
        elif isinstance(value, tuple | list):
            value = value[int(part)] if part.isdecimal() and int(part) < len(value) else None
        else:
            value = getattr(value, part, None) if isinstance(value, BaseModel | Leg) else None
    return value


def _reaches(kind: Any, parts: list[str]) -> bool:
    origin = get_origin(kind)
    if not parts or origin is dict:
        return True
    first, *rest = parts
    if origin in (Union, UnionType):
        return any(_reaches(option, parts) for option in get_args(kind))
    if origin is tuple:
        return first.isdecimal() and _reaches(get_args(kind)[0], rest)
    if not (isinstance(kind, type) and (issubclass(kind, BaseModel) or is_dataclass(kind))):
        return False
    if first.startswith(("_", "model_")):
        return False
    if isinstance(getattr(kind, first, None), property):
        return not rest
    hints = get_type_hints(kind)
    return first in hints and _reaches(hints[first], rest)
