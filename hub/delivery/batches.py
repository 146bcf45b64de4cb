"""Events for a service that takes many at a time.

They wait as `gathering` until enough have come or the oldest is due. A delivery of the kind `batch` then stands for
them, with the attempts, the lease and any doubt, and they wait as `batched` until it ends.
"""

from collections.abc import Mapping

from sqlalchemy import func, select, text, update

from hub.config import Connection
from hub.delivery.context import JobContext
from hub.delivery.job import Job, Success
from hub.delivery.queue import IS_NEXT_FOR_ITS_RECORD
from hub.delivery.services import event_of, service_of
from hub.records.loading import load_versions
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.sdk import BatchSink, Event, NotSent, Refused
from hub.store.bulk import among, storable, update_all
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.deliveries import deliveries

_d = deliveries.c
_GATHERED = text(f"""
    SELECT d.id, d.institution, d.shadow, d.due_at <= now() AS is_due FROM deliveries d
    WHERE d.connection = :connection AND d.service = :service AND d.state = 'gathering' AND {IS_NEXT_FOR_ITS_RECORD}
    ORDER BY d.seq LIMIT :size FOR UPDATE SKIP LOCKED
""")
_IS_READY = text("""
    SELECT count(*) >= :size OR min(due_at) <= now() FROM (
        SELECT due_at FROM deliveries WHERE connection = :connection AND service = :service AND state = 'gathering'
        ORDER BY seq LIMIT :size
    ) waiting
""")


def form_batches(hub: Hub) -> None:
    for connection in hub.config.connections.values():
        for sink in connection.offers.services.values():
            is_more = isinstance(sink, BatchSink)
            while is_more and isinstance(sink, BatchSink):
                with hub.unit(EVERY_INSTITUTION) as unit:
                    is_more = _form_one(unit, connection.name, sink)


def _form_one(unit: Unit, connection: str, sink: BatchSink) -> bool:
    which = {"connection": connection, "service": sink.name}
    if not unit.db.scalar(_IS_READY, {**which, "size": sink.size}):
        return False
    rows = unit.db.execute(_GATHERED, {**which, "size": sink.size}).all()
    if len(rows) < sink.size and not any(row.is_due for row in rows):
        return False
    alike = {"institution": rows[0].institution, "shadow": rows[0].shadow}
    ids = [row.id for row in rows if (row.institution, row.shadow) == (rows[0].institution, rows[0].shadow)]
    batch_id = unit.queue({**which, **alike, "kind": "batch"})
    unit.db.execute(update(deliveries).where(among(_d.id, ids)).values(state="batched", batch_id=batch_id))
    return True


async def send_batch(job: Job, context: JobContext) -> Success:
    sink = service_of(job, context, BatchSink)
    events = await context.client.transact(lambda unit: _events(unit, job, context.connection))
    left_out = await sink.send(events, context)
    note = f"{len(events) - len(left_out)} of {len(events)} events sent"
    return Success(note=note, then=lambda unit: _end_members(unit, job.id, left_out, sorted(context.missing)))


def _events(unit: Unit, job: Job, connection: Connection) -> list[Event]:
    wanted = select(_d.id, _d.event_type, _d.created_at, _d.data, _d.record_type, _d.record_id, _d.version)
    rows = unit.db.execute(wanted.where(_d.batch_id == job.id).order_by(_d.seq)).all()
    held = load_versions(
        unit, [(row.record_type, row.record_id, row.version) for row in rows if row.version], connection.name
    )
    masking = connection.masking
    if masking:
        held = {version: masking.stored(stored) for version, stored in held.items()}
    return [
        event_of(
            row.id,
            row.event_type,
            row.created_at,
            masking.event_body(row.event_type, row.data),
            held.get((row.record_id, row.version)),
        )
        for row in rows
    ]


def _end_members(unit: Unit, batch_id: str, left_out: Mapping[str, Refused | NotSent], missing: list[str]) -> None:
    finish_members(unit, batch_id, "delivered")
    rows = [
        {"id": event_id, "state": "skipped", "note": storable(why.reason), "finished_at": unit.now, "awaits": None}
        if isinstance(why, NotSent)
        else {
            "id": event_id,
            "state": "dead",
            "note": storable(str(why)),
            "finished_at": None,
            "awaits": missing[:50] or None,
        }
        for event_id, why in left_out.items()
    ]
    update_all(unit.db, deliveries, rows)


def finish_members(unit: Unit, batch_id: str, state: str) -> None:
    members = update(deliveries).where(_d.batch_id == batch_id, _d.state == "batched")
    unit.db.execute(members.values(state=state, finished_at=func.now()))
