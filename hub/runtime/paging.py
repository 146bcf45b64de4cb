"""Lists, newest first, by cursor: a deep page costs what the first does, and new rows shift nothing."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from typing import Any, NamedTuple

from sqlalchemy import BigInteger, ColumnElement

from hub.runtime.reading import is_id
from hub.runtime.unit import Unit
from hub.store.bulk import AnyRow, AnySelect


class BadCursor(ValueError):
    def __init__(self) -> None:
        super().__init__("cursor: not one that this list gave")


class PageRequest(NamedTuple):
    limit: int = 100
    cursor: str | None = None


def page(
    unit: Unit, query: AnySelect, order: ColumnElement[Any], request: PageRequest
) -> tuple[list[AnyRow], str | None]:
    """The rows and the next cursor. `order` is a unique column, a number or a UUID, that the query selects."""
    if request.cursor:
        query = query.where(order < _position(request.cursor, numeric=isinstance(order.type, BigInteger)))
    rows = list(unit.db.execute(query.order_by(order.desc()).limit(request.limit + 1)))
    if len(rows) <= request.limit:
        return rows, None
    rows.pop()
    return rows, urlsafe_b64encode(str(rows[-1]._mapping[order]).encode()).decode().rstrip("=")


def _position(cursor: str, *, numeric: bool) -> int | str:
    try:
        position = urlsafe_b64decode(cursor + "==").decode("ascii")
    except ValueError:
        raise BadCursor from None
    if numeric and position.isdigit() and len(position) < 19:
        return int(position)
    if not numeric and is_id(position):
        return position
    raise BadCursor
