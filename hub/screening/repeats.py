"""A request for a screening, where the hub may know its record already."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select, update

from hub.access.roles import Principal
from hub.config import Policy
from hub.decisions.content import differences, digest_of
from hub.decisions.rounds import asks_of, expiry, renew
from hub.decisions.rows import lock_all, lock_for_records
from hub.delivery.context import VendorClient
from hub.domain import Record
from hub.domain.identity import derived_id
from hub.records.loading import load, load_versions
from hub.records.saving import Prepared, Status, save
from hub.runtime.errors import WrongState
from hub.runtime.unit import Origin, Unit
from hub.sdk import Stored
from hub.store.tables.deliveries import deliveries
from hub.store.tables.screenings import screenings

# A stored payment that differs in one of these is taken for another payment under the same id.
_DEFINING_FIELDS = (
    *("amount", "debtor", "creditor", "ultimate_debtor", "ultimate_creditor", "initiating_party"),
    *("agents", "underlying", "remittance", "instructions"),
)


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


def screening_ids(unit: Unit, requests: Sequence[Request]) -> list[str]:
    """A payment has one screening. An actor gets another whenever it says something new, or its release expires."""
    earlier = {
        row.id: row for row in lock_for_records(unit, [it.item.id for it in requests if it.item.type == "actor"])
    }
    ids = []
    for request in requests:
        item = request.item
        key = derived_id(item.id, "screening", str(item.row["digest"]) if item.type == "actor" else "")
        while (row := earlier.get(key)) and row.decision == "release":
            if (row.expires_at or expiry(request.policy, row.created_at) or unit.now) > unit.now:
                break
            key = derived_id(key, "expired")
        ids.append(key)
    return ids


def take_repeats(unit: Unit, requests: Mapping[str, Request]) -> Collection[str]:
    """By the id of the screening that each of them repeats. Returns those that ask the vendors again."""
    if not requests:
        return ()
    rows, doubted = lock_all(unit, requests), []
    for key, request in requests.items():
        origin, item, earlier = request.origin, request.item, rows[key]
        if earlier.policy != request.policy.name:
            raise WrongState(f"this {item.type} was screened under the policy {earlier.policy}")
        if item.type == "transaction":  # not saved, since a late retry would undo what has become of the payment
            _require_same(unit, item, [earlier.version])
            unit.count(origin.institution, origin.source, "duplicates")
            doubted.append(earlier)
            continue
        [status] = save(unit, origin, [item])  # it may be a change back
        if earlier.content not in (None, digest_of(item.record)):
            _require_current(status)
            doubted.append(earlier)
    return renew(unit, doubted).keys()


def join_known(
    unit: Unit, screening_id: str, request: Request, status: Status, delivery_ids: Mapping[str, str]
) -> tuple[Stored[Record], dict[str, str]]:
    """For a record that was stored before: as it is now, and the checks that no route has made of it already."""
    item, policy, d = request.item, request.policy, deliveries.c
    unit.flush()
    subject = load(unit, type(item.record), [item.id])[item.id]
    query = select(d.id, d.version, d.created_at, (d.connection + "." + d.service).label("target"))
    # Locked, so that a worker which is storing one of these answers either has done so or will see the screening.
    query = query.where(d.record_id == item.id, d.kind == "screening").order_by(d.id).with_for_update()
    asked = {
        row.target: row
        for row in unit.db.execute(query)
        if (ends := expiry(policy, row.created_at)) is None or (row.version == subject.version and ends > unit.now)
    }
    adopted = {name: asked[target.name] for name, target in policy.targets.items() if target.name in asked}
    if item.type == "transaction":
        _require_same(unit, item, [subject.version - (status == "updated")], _DEFINING_FIELDS)
        _require_same(unit, item, [subject.version, *(row.version for row in adopted.values())])
    else:
        _require_current(status)
    known = {
        "version": subject.version,
        "asks": asks_of(policy, {**delivery_ids, **{name: row.id for name, row in adopted.items()}}),
        "expires_at": expiry(policy, min([unit.now, *(row.created_at for row in adopted.values())])),
    }
    unit.db.execute(update(screenings).where(screenings.c.id == screening_id).values(known))
    return subject, {name: delivery_ids[name] for name in delivery_ids if name not in adopted}


def _require_current(status: Status) -> None:
    if status == "stale":
        raise WrongState("source_updated_at: a newer copy of this actor is stored")


def _require_same(unit: Unit, item: Prepared, versions: Iterable[int], fields: Collection[str] | None = None) -> None:
    stored = load_versions(unit, [(item.type, item.id, version) for version in set(versions)])
    differing = dict.fromkeys(name for held in stored.values() for name in differences(item.record, held.record))
    if names := [name for name in differing if fields is None or name in fields]:
        raise WrongState(f"a payment with this source_id is known, and differs in: {', '.join(names)}")
