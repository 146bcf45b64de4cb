"""The transaction before any vendor is called: the request, its record, and one delivery for each vendor.

The deliveries are born leased to this process. If it dies, the lease runs out and a worker carries on.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from sqlalchemy import select, update

from hub import outbox
from hub.access.roles import Principal
from hub.audit import trail
from hub.config import Policy, Target
from hub.delivery.context import VendorClient
from hub.delivery.job import Job
from hub.delivery.vendor_view import VendorView
from hub.domain import Record, Transaction
from hub.domain.identity import derived_id
from hub.domain.jsontext import dump_json
from hub.intake import inbox
from hub.intake.payment_updates import catch_up
from hub.records.loading import load, load_versions, row_by_id
from hub.records.resolver import Resolver
from hub.records.saving import Prepared, Status, save, sent_alone
from hub.runtime.errors import WrongState
from hub.runtime.unit import Origin, Unit
from hub.screening.inline import InlineContext
from hub.sdk import Stored
from hub.sdk.context import ANY_STEP
from hub.store.bulk import rows_of
from hub.store.ids import new_id
from hub.store.statements import AnyRow, Statement
from hub.store.tables.deliveries import deliveries
from hub.store.tables.screenings import screenings

CHANNEL = "screenings"

# An answer holds only for the names, banks, amount and free text that the vendor read.
_SCREENED_FIELDS = (
    *("amount", "debtor", "creditor", "ultimate_debtor", "ultimate_creditor", "initiating_party"),
    *("agents", "underlying", "remittance", "instructions"),
)
_COLUMNS = """id, institution, record_type, record_id, source_id, version, policy, asks, configuration, message_id,
    deadline_at"""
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
class Request:
    caller: Principal
    origin: Origin
    policy: Policy
    item: Prepared
    body: bytes
    deadline_at: datetime
    clients: Mapping[str, VendorClient]
    """By the policy's names."""

    @cached_property
    def screening_id(self) -> str:
        """A payment is screened once. An actor is screened again whenever it says something new."""
        content = str(self.item.row["digest"]) if self.item.type == "actor" else ""
        return derived_id(self.item.id, "screening", content)


@dataclass(frozen=True)
class Opened:
    record: Record | None
    """As it is screened. None for a repeat."""
    calls: Sequence[InlineContext] = ()


def open_screenings(unit: Unit, requests: Sequence[Request]) -> list[Opened]:
    """All are from one institution, each of another record. Raises `WrongState` if one is known with other content."""
    shared = Origin(requests[0].origin.institution, requests[0].origin.source)
    for request in requests:
        inbox.keep_on_flush(unit, request.origin, CHANNEL, request.body, request.caller.name)
        trail.record(unit, shared.institution, request.caller.name, f"{CHANNEL}.submitted", request.screening_id)
    delivery_ids = {each.screening_id: {name: new_id() for name in each.policy.targets} for each in requests}
    begun, states = _begin(unit, requests, delivery_ids)
    new = [each for each in requests if each.screening_id in begun]
    for request in requests:
        if request.screening_id not in begun:
            _check_repeat(unit, request)
    statuses = save(unit, shared, [sent_alone(each.item, each.origin) for each in new])
    subjects = [
        _subject(unit, each, status, delivery_ids[each.screening_id])
        for each, status in zip(new, statuses, strict=True)
    ]
    records = [subject for subject, _ in subjects]
    resolver = Resolver(unit, shared.institution, records)
    known = [(each.item.type, each.item.id) for each, status in zip(new, statuses, strict=True) if status != "created"]
    resolver.lookup.load(unit, (), ids=known)  # for their ids at the vendors
    connections = {target.connection for each in new for target in each.policy.targets.values()}
    views = {each: VendorView(unit, each, shared.institution, records, resolver) for each in connections}
    opened = {}
    for request, (subject, to_ask) in zip(new, subjects, strict=True):
        calls = []
        for name, delivery_id in to_ask.items():
            target = request.policy.targets[name]
            state, job = states[target.connection.name], _job(unit, request, target, delivery_id, subject)
            if _queue(unit, job, target, _why_unreachable(target, state)):
                job.subject, job.view = subject, views[target.connection]
                calls.append(InlineContext(request.clients[name], job, is_ailing=state.failures > 0))
        opened[request.screening_id] = Opened(subject.record, calls)
    catch_up(unit, shared, [each.item for each in new])  # last, since it adds versions that were not screened
    return [opened.get(each.screening_id, Opened(None)) for each in requests]


def _begin(
    unit: Unit, requests: Sequence[Request], delivery_ids: Mapping[str, Mapping[str, str]]
) -> tuple[set[str], dict[str, AnyRow]]:
    """The screenings that did not exist yet, and the state of each of the policies' connections."""
    rows = [
        {
            "id": each.screening_id,
            "institution": each.origin.institution,
            "record_type": each.item.type,
            "record_id": each.item.id,
            "source_id": each.item.record.source_id,
            "version": 1,
            "policy": each.policy.name,
            "asks": _asks(each.policy, delivery_ids[each.screening_id]),
            "configuration": unit.config.digest,
            "message_id": each.origin.message_id,
            "deadline_at": each.deadline_at,
        }
        for each in requests
    ]
    names = {target.connection.name for each in requests for target in each.policy.targets.values()}
    states = _BEGIN.run(unit.db, rows=dump_json(rows), connections=",".join(names))
    return set(states[0].begun), {row.name: row for row in states}


def _subject(
    unit: Unit, request: Request, status: Status, delivery_ids: Mapping[str, str]
) -> tuple[Stored[Record], Mapping[str, str]]:
    """The record as it is screened, and the deliveries that are still to be made."""
    origin, item = request.origin, request.item
    if status == "created":
        return Stored(item.id, origin.institution, origin.source, 1, unit.now, item.record), delivery_ids
    subject, adopted = _join_known(unit, request, status)
    known = {"version": subject.version, "asks": _asks(request.policy, {**delivery_ids, **adopted})}
    unit.db.execute(update(screenings).where(screenings.c.id == request.screening_id).values(known))
    return subject, {name: delivery_ids[name] for name in delivery_ids if name not in adopted}


def _asks(policy: Policy, delivery_ids: Mapping[str, str]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "service": target.name,
            "delivery_id": delivery_ids[name],
            "shadow": target.shadow,
            "if_missing": policy.settings.if_missing.get(name, "hold"),
        }
        for name, target in policy.targets.items()
    ]


def _check_repeat(unit: Unit, request: Request) -> None:
    origin, item = request.origin, request.item
    earlier = row_by_id(unit, screenings, origin.institution, request.screening_id)
    if earlier.policy != request.policy.name:
        raise WrongState(f"this {item.type} was screened under the policy {earlier.policy}")
    if item.type == "actor":
        save(unit, origin, [item])  # it may be a change back
    else:  # not saved, since a late retry would undo what has become of the payment
        _check_same_payment(unit, item, {earlier.version})
        unit.count(origin.institution, origin.source, "duplicates")


def _join_known(unit: Unit, request: Request, status: Status) -> tuple[Stored[Record], dict[str, str]]:
    """For a record that was stored before: as it is now, and the deliveries by which routes have asked about it."""
    item, d = request.item, deliveries.c
    unit.flush()
    subject = load(unit, type(item.record), [item.id])[item.id]
    query = select(d.id, d.version, (d.connection + "." + d.service).label("target"))
    # Locked, so that a worker which is storing one of these answers either has done so or will see the screening.
    query = query.where(d.record_id == item.id, d.kind == "screening").order_by(d.id).with_for_update()
    asked = {
        row.target: row for row in unit.db.execute(query) if item.type != "actor" or row.version == subject.version
    }
    adopted = {name: asked[target.name] for name, target in request.policy.targets.items() if target.name in asked}
    if item.type == "transaction":
        before = subject.version - (status == "updated")
        _check_same_payment(unit, item, {before, *(row.version for row in adopted.values())})
    elif status == "stale":
        raise WrongState("source_updated_at: a newer copy of this actor is stored")
    return subject, {name: row.id for name, row in adopted.items()}


def _check_same_payment(unit: Unit, item: Prepared, versions: set[int]) -> None:
    assert isinstance(item.record, Transaction)
    stored = load_versions(unit, [(item.type, item.id, version) for version in versions])
    earlier = [stored[item.id, version].record for version in versions]
    if differing := [
        name for name in _SCREENED_FIELDS if any(getattr(each, name) != getattr(item.record, name) for each in earlier)
    ]:
        raise WrongState(f"a payment with this source_id is known, and differs in: {', '.join(differing)}")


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
