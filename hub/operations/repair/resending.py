"""Sending a finished delivery again, as a new one. The receiver cannot tell it from news, so repeats need care."""

from typing import Any

from sqlalchemy import select

from hub import outbox
from hub.access.roles import Principal
from hub.audit import trail
from hub.config import Connection
from hub.delivery.repair import require_state
from hub.runtime.errors import WrongState
from hub.runtime.unit import Unit
from hub.sdk import BatchSink
from hub.store.bulk import binary
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import FINISHED, deliveries
from hub.store.tables.records import RECORD_TABLES

_NEVER = {
    "case": "a case is never opened twice: if this delivery was discarded, reroute its alerts",
    "batch": "a batch only stands for its events: send those again",
}
_COPIED = (
    *("institution", "connection", "service", "kind", "event_type"),
    *("record_type", "record_id", "data", "shadow", "route", "message_id"),
)


def resend(unit: Unit, caller: Principal, delivery: AnyRow, *, allow_repeat: bool) -> str:
    """Returns the new delivery's id. The row must be locked."""
    require_state(delivery, *FINISHED)
    connection = _destination(unit, caller, delivery)
    if not (allow_repeat or _is_repeat_safe(connection, delivery) or _never_arrived(unit, delivery)):
        raise WrongState(
            "the vendor may count this twice, as a second label, score or trace: allow the repeat if meant"
        )
    copy: dict[str, Any] = {name: getattr(delivery, name) for name in _COPIED}
    copy["params"] = binary(delivery.params)
    if delivery.version:  # the old version would overwrite a newer one that the vendor has since been sent
        table = RECORD_TABLES[delivery.record_type]
        copy["version"] = unit.db.scalar(select(table.c.version).where(table.c.id == delivery.record_id))
        if copy["version"] is None:
            raise WrongState("its record is no longer kept")
    if delivery.kind == "verdict":
        copy["data"] = {**delivery.data, "again": delivery.state == "delivered"}
    if delivery.kind == "event" and isinstance(connection.offers.services[delivery.service], BatchSink):
        copy["state"] = "gathering"
    new_id = outbox.queue(unit, copy)
    unit.flush()
    details = {"delivery": new_id, "allow_repeat": allow_repeat}
    trail.record(unit, delivery.institution, caller.name, "delivery.resent", delivery.id, details)
    return new_id


def _destination(unit: Unit, caller: Principal, delivery: AnyRow) -> Connection:
    if delivery.kind in _NEVER:
        raise WrongState(_NEVER[delivery.kind])
    connection = unit.config.connections.get(delivery.connection)
    if connection is None:
        raise WrongState(f"there is no longer a connection {delivery.connection}")
    offered = connection.offers.commands if delivery.kind == "command" else connection.offers.services
    if delivery.kind != "verdict" and delivery.service not in offered:
        raise WrongState(f"{connection.name} no longer offers {delivery.service}")
    if not (delivery.version or delivery.data or delivery.params):
        raise WrongState("what it carried is no longer kept")
    is_for_admins = delivery.kind == "command" and connection.offers.commands[delivery.service].admin_only
    if is_for_admins and not caller.may("administer"):
        raise WrongState(f"only an admin may run {delivery.service} again")
    return connection


def _is_repeat_safe(connection: Connection, delivery: AnyRow) -> bool:
    """A service does not say which operations it uses, so it is safe only if all of the adapter's are."""
    if delivery.kind == "command":
        return connection.offers.commands[delivery.service].operation.repeat_safe
    return all(operation.repeat_safe for operation in connection.adapter.operations_in_use())


def _never_arrived(unit: Unit, delivery: AnyRow) -> bool:
    """Neither this delivery nor one like it, such as an earlier copy, has reached the vendor or is on its way."""
    d = deliveries.c
    alike = select(d.id).where(
        d.record_id == delivery.record_id,
        d.connection == delivery.connection,
        d.kind == delivery.kind,
        d.service.is_not_distinct_from(delivery.service),
        d.seq >= delivery.seq,
    )
    may_have_gone = d.state.not_in(("skipped", "discarded")) | d.in_doubt.is_not(None) | d.steps.is_not(None)
    was_in_a_batch = (d.state == "discarded") & d.batch_id.is_not(None)  # whose doubt is on the batch's own row
    return unit.db.execute(alike.where(may_have_gone | was_in_a_batch).limit(1)).first() is None
