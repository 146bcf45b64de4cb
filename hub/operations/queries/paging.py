"""Lists, newest first, by cursor: a deep page costs what the first does, and new rows shift nothing."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import BigInteger, ColumnElement, DateTime, tuple_

from hub.runtime.unit import Unit
from hub.store.bulk import AnySelect
from hub.store.ids import is_id
from hub.store.statements import AnyRow

Order = ColumnElement[Any]
Sieve = Callable[[Sequence[AnyRow]], Sequence[AnyRow]]
"""Keeps those rows that meet a condition which SQL cannot state."""


class BadCursor(ValueError):
    def __init__(self) -> None:
        super().__init__("cursor: not one that this list gave")


class PageRequest(NamedTuple):
    limit: int = 100
    cursor: str | None = None


def page(
    unit: Unit, query: AnySelect, order: Order | tuple[Order, ...], request: PageRequest, sieve: Sieve | None = None
) -> tuple[list[AnyRow], str | None]:
    """The rows and the next cursor. `order` is unique: numbers, UUIDs or times that the query selects."""
    columns = order if isinstance(order, tuple) else (order,)
    query, rows = query.order_by(*(column.desc() for column in columns)).limit(request.limit + 1), list[AnyRow]()
    after = tuple(map(_position, columns, read_cursor(request.cursor, len(columns)))) if request.cursor else None
    while len(rows) <= request.limit:
        found = unit.db.execute(query.where(tuple_(*columns) < after) if after else query).all()
        rows += sieve(found) if sieve else found
        if len(found) <= request.limit:
            break
        after = tuple(found[-1]._mapping[column] for column in columns)
    if len(rows) <= request.limit:
        return rows, None
    del rows[request.limit :]
    return rows, write_cursor(*(rows[-1]._mapping[column] for column in columns))


def write_cursor(*parts: object) -> str:
    return urlsafe_b64encode(",".join(map(str, parts)).encode()).decode().rstrip("=")


def read_cursor(cursor: str, length: int) -> list[str]:
    try:
        parts = urlsafe_b64decode(cursor + "==").decode("ascii").split(",")
    except ValueError:
        raise BadCursor from None
    if len(parts) != length:
        raise BadCursor
    return parts


def number_in_cursor(part: str) -> int:
    if not (part.isdigit() and len(part) < 19):
        raise BadCursor
    return int(part)


def _position(column: Order, part: str) -> int | str | datetime:
    if isinstance(column.type, BigInteger):
        return number_in_cursor(part)
    if isinstance(column.type, DateTime):
        try:
            return datetime.fromisoformat(part).astimezone(UTC)
        except (ValueError, OverflowError):
            raise BadCursor from None
    if not is_id(part):
        raise BadCursor
    return part
