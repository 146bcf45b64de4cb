"""Events for a service that takes many at a time.

They wait as `gathering` until enough have come or the oldest is due. A delivery of the kind `batch` then stands for
them, with the attempts, the lease and any doubt, and they wait as `batched` until it ends.
"""

from collections.abc import Mapping
from dataclasses import replace

from sqlalchemy import func, select, text, update

from hub import outbox
from hub.delivery.context import JobContext, VendorClient
from hub.delivery.job import Job, Success
from hub.delivery.notes import scrubbed
from hub.delivery.queue import IS_NEXT_FOR_ITS_RECORD
from hub.delivery.revival import awaiting
from hub.delivery.services import service_of
from hub.delivery.vendor_view import VendorView, event_for
from hub.domain import Record
from hub.records.dossiers import Consulted
from hub.records.loading import load_versions
from hub.routing.isolation import for_each
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.sdk import BatchSink, Event, NotSent, Refused, Stored
from hub.store.bulk import among, lock_names, update_all
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.deliveries import deliveries

_d = deliveries.c
_GATHERED = """
    SELECT d.id, d.institution, d.shadow, d.due_at <= now() AS is_due FROM deliveries d
    WHERE d.connection = :connection AND d.service = :service AND d.state = 'gathering' AND {}
    ORDER BY d.seq LIMIT :size FOR UPDATE {}
"""
_NEXT_FOR_EACH_RECORD = text(_GATHERED.format(IS_NEXT_FOR_ITS_RECORD, "SKIP LOCKED"))
_ALL_IN_ORDER = text(_GATHERED.format("true", ""))
_IS_ONE_OUT = text(
    "SELECT "
    + " OR ".join(
        f"""EXISTS (
            SELECT FROM deliveries
            WHERE connection = :connection AND service = :service AND kind = 'batch' AND state = '{state}'
        )"""
        for state in ("pending", "dead", "uncertain")
    )
)
_IS_READY = text("""
    SELECT count(*) >= :size OR min(due_at) <= now() FROM (
        SELECT due_at FROM deliveries WHERE connection = :connection AND service = :service AND state = 'gathering'
        ORDER BY seq LIMIT :size
    ) waiting
""")
_FOLLOW_UPS = text("""
    SELECT d.id FROM deliveries d
    WHERE d.batch_id = :batch AND d.event_type = d.record_type || '.updated' AND EXISTS (
        SELECT FROM deliveries earlier
        WHERE earlier.record_id = d.record_id AND earlier.connection = d.connection AND earlier.seq < d.seq
          AND earlier.service = d.service AND earlier.batch_id IS NOT NULL
          AND earlier.state IN ('delivered', 'skipped') OFFSET 0
    )
""")


def form_batches(hub: Hub) -> None:
    def form(pair: tuple[str, BatchSink]) -> None:
        is_more = True
        while is_more:
            with hub.unit(EVERY_INSTITUTION) as unit:
                is_more = _form_one(unit, *pair)

    sinks = [
        (connection.institution, (connection.name, sink))
        for connection in hub.config.connections.values()
        for sink in connection.offers.services.values()
        if isinstance(sink, BatchSink)
    ]
    for_each(hub, "form_batches", sinks, form)


def _form_one(unit: Unit, connection: str, sink: BatchSink) -> bool:
    which = {"connection": connection, "service": sink.name}
    if not unit.db.scalar(_IS_READY, {**which, "size": sink.size}):
        return False
    if sink.one_at_a_time:
        lock_names(unit.db, [f"batches {connection} {sink.name}"])
        if unit.db.scalar(_IS_ONE_OUT, which):
            return False
    gathered = _ALL_IN_ORDER if sink.one_at_a_time else _NEXT_FOR_EACH_RECORD
    rows = unit.db.execute(gathered, {**which, "size": sink.size}).all()
    if len(rows) < sink.size and not any(row.is_due for row in rows):
        return False
    alike = {"institution": rows[0].institution, "shadow": rows[0].shadow}
    ids = [row.id for row in rows if (row.institution, row.shadow) == (rows[0].institution, rows[0].shadow)]
    batch_id = outbox.queue(unit, {**which, **alike, "kind": "batch"})
    unit.db.execute(update(deliveries).where(among(_d.id, ids)).values(state="batched", batch_id=batch_id))
    return True


async def send_batch(job: Job, context: JobContext) -> Success:
    sink = service_of(job, context, BatchSink)
    view, events, subjects = await context.client.transact(lambda unit: _events(unit, job, context, sink))
    left_out = await sink.send(events, context)
    awaited = {each: view.consulted([subjects[each]]) for each in left_out if each in subjects}
    note = f"{len(events) - len(left_out)} of {len(events)} events sent"
    return Success(note=note, then=lambda unit: _end_members(unit, context.client, job.id, left_out, awaited))


def _events(
    unit: Unit, job: Job, context: JobContext, sink: BatchSink
) -> tuple[VendorView, list[Event], dict[str, Stored[Record]]]:
    """Also the stored record of each event that has one."""
    wanted = select(_d.id, _d.event_type, _d.created_at, _d.data, _d.record_type, _d.record_id, _d.version)
    rows = unit.db.execute(wanted.where(_d.batch_id == job.id).order_by(_d.seq)).all()
    versions = [(row.record_type, row.record_id, row.version) for row in rows if row.version]
    held = load_versions(unit, versions, context.connection.name)
    subjects = {row.id: held[row.record_id, row.version] for row in rows if (row.record_id, row.version) in held}
    events = [
        event_for(context.connection, row.id, row.event_type, row.created_at, row.data, subjects.get(row.id))
        for row in rows
    ]
    follow_ups = set(unit.db.scalars(_FOLLOW_UPS, {"batch": job.id}))
    events = [replace(event, is_follow_up=True) if event.id in follow_ups else event for event in events]
    if sink.body_only:
        return context.new_view(unit, []), events, {}
    view = context.new_view(unit, list(subjects.values()))
    return view, [view.with_subject(event, subjects.get(event.id)) for event in events], subjects


def _end_members(
    unit: Unit,
    client: VendorClient,
    batch_id: str,
    left_out: Mapping[str, Refused | NotSent],
    awaited: Mapping[str, Consulted],
) -> None:
    """An event that was refused waits for the records that it names itself, unless the vendor refused it."""
    finish_members(unit, batch_id, "delivered")
    rows = []
    for event_id, why in left_out.items():
        if isinstance(why, NotSent):
            row = {"state": "skipped", "note": scrubbed(client, why.reason), "finished_at": unit.now, **awaiting(None)}
        else:
            consulted = None if why.status else awaited.get(event_id)
            row = {"state": "dead", "note": scrubbed(client, str(why)), "finished_at": None, **awaiting(consulted)}
        rows.append({"id": event_id, **row})
    update_all(unit.db, deliveries, rows)


def finish_members(unit: Unit, batch_id: str, state: str) -> None:
    members = update(deliveries).where(_d.batch_id == batch_id, _d.state == "batched")
    unit.db.execute(members.values(state=state, finished_at=func.now()))
