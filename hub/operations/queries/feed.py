"""Events for systems that pull.

Sequence numbers commit out of order, so a reader that followed them would pass over a slow transaction for good.
The feed follows transaction ids, and stops short of the oldest transaction that is still running.
"""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Text, cast, literal, select, tuple_

from hub.config.routes import EVENT_TYPES
from hub.domain.identity import derived_id
from hub.operations.queries.paging import BadCursor, PageRequest, number_in_cursor, read_cursor, write_cursor
from hub.records.bodies import record_body
from hub.records.loading import load_versions
from hub.runtime.unit import Unit
from hub.store.bulk import among_texts, rows_with
from hub.store.database import horizon
from hub.store.statements import AnyRow
from hub.store.tables.flow import events
from hub.store.tables.records import alerts, transactions


class FeedEvent(BaseModel):
    """A webhook's body, with an `id`."""

    id: str
    type: str
    timestamp: datetime
    data: dict[str, Any]


class Feed(BaseModel):
    items: list[FeedEvent]
    next: str = Field(description="Never null: keep it, and ask again with it later.")
    more: bool = Field(description="Whether more is ready now.")


def read_feed(unit: Unit, institution: str, types: Collection[str], request: PageRequest) -> dict[str, Any]:
    xid, seq = map(number_in_cursor, read_cursor(request.cursor, 2)) if request.cursor else (0, 0)
    oldest, unused = horizon(unit.db)
    if xid >= unused:  # from another server: to go on from it would pass over everything
        raise BadCursor
    e = events.c
    settled = select(events).where(
        e.institution == institution, tuple_(e.xid, e.seq) > tuple_(_xid(xid), literal(seq)), e.xid < _xid(oldest)
    )
    routing = select(alerts.c.routing).where(alerts.c.id == e.record_id).scalar_subquery()
    wanted = settled.where(among_texts(e.type, types or EVENT_TYPES), routing.is_distinct_from("shadow"))
    rows = unit.db.execute(wanted.order_by(e.xid, e.seq).limit(request.limit + 1)).all()
    more, rows = len(rows) > request.limit, rows[: request.limit]
    # Going on past what the filter left out saves reading that again on every call.
    last = rows[-1] if more else unit.db.execute(settled.order_by(e.xid.desc(), e.seq.desc()).limit(1)).first()
    cursor = write_cursor(last.xid, last.seq) if last else write_cursor(xid, seq)
    return {"items": _bodies(unit, rows), "next": cursor, "more": more}


def _xid(number: int) -> ColumnElement[Any]:
    return cast(cast(str(number), Text), events.c.xid.type)


def _bodies(unit: Unit, rows: Sequence[AnyRow]) -> list[dict[str, Any]]:
    held = load_versions(unit, [(row.record_type, row.record_id, row.version) for row in rows if row.version])
    payments = rows_with(transactions.c.id, {row.record_id for row in rows if row.record_type == "transaction"}).c
    linked = unit.db.execute(select(payments.id, payments.sighting_of).where(payments.sighting_of.is_not(None)))
    sightings = {row.id: {"sighting_of": row.sighting_of} for row in linked}
    bodies = []
    for row in rows:
        subject = held.get((row.record_id, row.version))
        data = record_body(subject) if subject else row.data or {"id": row.record_id}  # the last, once it is erased
        event_id = derived_id(row.institution, "event", str(row.seq))
        bodies.append(
            {
                "id": event_id,
                "type": row.type,
                "timestamp": row.created_at,
                "data": data | sightings.get(row.record_id, {}),
            }
        )
    return bodies
