"""The transaction before any vendor is called: the request, its record, and one delivery for each vendor.

The deliveries are born leased to this process. If it dies, the lease runs out and a worker carries on.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from hub import outbox
from hub.audit import trail
from hub.config import Target
from hub.decisions.content import Content, content_of, watch_references
from hub.decisions.rounds import asks_of, expiry
from hub.delivery.job import Job
from hub.delivery.vendor_view import VendorView
from hub.domain import Record
from hub.domain.jsontext import dump_json
from hub.intake import inbox
from hub.intake.payment_updates import catch_up
from hub.intake.unparking import take_up_payment_verdicts
from hub.records.resolver import Resolver
from hub.records.saving import save, sent_alone
from hub.runtime.unit import Origin, Unit
from hub.screening.inline import InlineContext
from hub.screening.repeats import Request, join_known, screening_ids, take_repeats
from hub.sdk import Stored
from hub.sdk.context import ANY_STEP
from hub.store.bulk import rows_of
from hub.store.ids import new_id
from hub.store.statements import AnyRow, Statement
from hub.store.tables.deliveries import deliveries
from hub.store.tables.screenings import screenings

CHANNEL = "screenings"

_COLUMNS = """id, institution, record_type, record_id, source_id, version, content, names, policy, asks,
    configuration, message_id, deadline_at, expires_at"""
# Whoever inserts the row asks the vendors. The same request at the same moment waits here for that commit.
_BEGIN = Statement(f"""
    WITH new AS (
        INSERT INTO screenings ({_COLUMNS}) SELECT {_COLUMNS} FROM {rows_of(screenings, "rows")} ORDER BY id
        ON CONFLICT (id) DO NOTHING RETURNING id
    )
    SELECT c.name, c.paused, c.failures, c.blocked_until > now() AS is_blocked, ARRAY(SELECT id::text FROM new) AS begun
    FROM connections c WHERE c.name = ANY((SELECT string_to_array(:connections, ','))::text[])
""")


@dataclass(frozen=True)
class Opened:
    screening_id: str
    record: Record | None = None
    """As it is screened. None for a repeat."""
    calls: Sequence[InlineContext] = ()
    is_renewed: bool = False
    """Whether this repeat has found that the record must be screened anew, which workers do."""


def open_screenings(unit: Unit, requests: Sequence[Request]) -> list[Opened]:
    """All are from one source, each of another record. Raises `WrongState` if one is known with other content."""
    shared = Origin(requests[0].origin.institution, requests[0].origin.source)
    by_id = dict(zip(screening_ids(unit, requests), requests, strict=True))
    subjects = {
        key: Stored(it.item.id, shared.institution, shared.source, 1, unit.now, it.item.record)
        for key, it in by_id.items()
    }
    resolver = Resolver(unit, shared.institution, list(subjects.values()))
    for key, request in by_id.items():
        inbox.keep_on_flush(unit, request.origin, CHANNEL, request.body, request.caller.name)
        trail.record(unit, shared.institution, request.caller.name, f"{CHANNEL}.submitted", key)
    to_ask = {key: {name: new_id() for name in each.policy.targets} for key, each in by_id.items()}
    rows = [_row(unit, key, each, content_of(resolver, subjects[key]), to_ask[key]) for key, each in by_id.items()]
    names = {target.connection.name for each in requests for target in each.policy.targets.values()}
    states = {row.name: row for row in _BEGIN.run(unit.db, rows=dump_json(rows), connections=",".join(names))}
    begun = set(next(iter(states.values())).begun)
    new = {key: each for key, each in by_id.items() if key in begun}
    renewed = take_repeats(unit, {key: each for key, each in by_id.items() if key not in begun})
    statuses = save(unit, shared, [sent_alone(each.item, each.origin) for each in new.values()])
    if known := {key: status for key, status in zip(new, statuses, strict=True) if status != "created"}:
        for key, status in known.items():
            subjects[key], to_ask[key] = join_known(unit, key, new[key], status, to_ask[key])
        resolver = Resolver(unit, shared.institution, [subjects[key] for key in new])
        resolver.lookup.load(unit, (), ids=[(new[key].item.type, new[key].item.id) for key in known])  # for their links
    records = [subjects[key] for key in new]
    connections = {target.connection for each in new.values() for target in each.policy.targets.values()}
    views = {each: VendorView(unit, each, shared.institution, records, resolver) for each in connections}
    opened = {}
    for key, request in new.items():
        watch_references(unit, resolver, key, subjects[key])
        calls = []
        for name, delivery_id in to_ask[key].items():
            target = request.policy.targets[name]
            state, job = states[target.connection.name], _job(unit, request, target, delivery_id, subjects[key])
            if _queue(unit, job, target, _why_unreachable(target, state)):
                job.subject, job.view = subjects[key], views[target.connection]
                calls.append(InlineContext(request.clients[name], job, is_ailing=state.failures > 0))
        opened[key] = Opened(key, subjects[key].record, calls)
    take_up_payment_verdicts(unit, [subjects[key] for key, each in new.items() if each.item.type == "transaction"])
    catch_up(unit, shared, [each.item for each in new.values()])  # last, since it adds versions that were not screened
    return [opened.get(key) or Opened(key, is_renewed=key in renewed) for key in by_id]


def _row(
    unit: Unit, screening_id: str, request: Request, content: Content, delivery_ids: Mapping[str, str]
) -> dict[str, Any]:
    return {
        "id": screening_id,
        "institution": request.origin.institution,
        "record_type": request.item.type,
        "record_id": request.item.id,
        "source_id": request.item.record.source_id,
        "version": 1,
        **content._asdict(),
        "policy": request.policy.name,
        "asks": asks_of(request.policy, delivery_ids),
        "configuration": unit.config.digest,
        "message_id": request.origin.message_id,
        "deadline_at": request.deadline_at,
        "expires_at": expiry(request.policy, unit.now),
    }


def _why_unreachable(target: Target, state: AnyRow) -> str | None:
    if state.paused:
        return "the connection is paused"
    if state.failures >= target.connection.settings.breaker.failures:
        return "the connection's breaker is open"
    return "the vendor has asked for a pause" if state.is_blocked else None


def _job(unit: Unit, request: Request, target: Target, delivery_id: str, subject: Stored[Record]) -> Job:
    lease_ends = time.monotonic() + unit.config.hub.lease_seconds
    job = Job(delivery_id, subject.institution, "screening", target.service.name, new_id(), lease_ends, unit.now)
    job.event_type, job.record_type = f"{request.item.type}.created", request.item.type
    job.record_id, job.version = subject.id, subject.version
    job.shadow, job.message_id = target.shadow, request.origin.message_id
    return job


def _queue(unit: Unit, job: Job, target: Target, why_unreachable: str | None) -> bool:
    """Returns whether the call is this process's to make. Workers make it otherwise, once they may."""
    own = ("id", "institution", "kind", "service", "event_type", "record_type", "record_id", "version", "shadow")
    row = {name: getattr(job, name) for name in (*own, "message_id", "created_at")}
    row.update(connection=target.connection.name, configuration=unit.config.digest)
    if why_unreachable:
        outbox.queue(unit, {**row, "note": why_unreachable})
        return False
    # From this moment, like `job.lease_ends`: the transaction may have waited long for a lock since `unit.now`.
    lease_until = datetime.now(UTC) + timedelta(seconds=unit.config.hub.lease_seconds)
    unit.add(deliveries, {**row, "lease": job.lease, "lease_until": lease_until, "in_doubt": ANY_STEP})
    return True
