"""Reading a kept message again with today's adapter. What was taken from it before is absorbed as a duplicate."""

from functools import cache, partial
from io import BytesIO
from typing import Literal, cast

from sqlalchemy import select

from hub.access.roles import Principal
from hub.audit import trail
from hub.config import Connection
from hub.imports import files, reimport
from hub.imports.jobs import BY_CONNECTION, accept
from hub.intake.own_messages import REFUSALS, apply_messages, read_messages
from hub.intake.rereading import Rereading
from hub.intake.vendors import apply_items, origin_of, read
from hub.operations.repair.bulk import Done, Tally
from hub.operations.repair.quarantine import QuarantineSelection, get
from hub.routing import transact
from hub.runtime.errors import WrongState
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.sdk import OwnChannel, Rejected
from hub.store.bulk import among, lock_names
from hub.store.statements import AnyRow
from hub.store.tables.flow import messages, quarantine

_q = quarantine.c
_WHOLE_MESSAGE = "message"


def reprocess_one(hub: Hub, caller: Principal, entry_id: str) -> None:
    entry = get(hub, caller, entry_id)
    if entry.state == "resolved":
        raise WrongState("this entry is resolved already")
    _reprocess(hub, caller, entry.message_id)


def reprocess_all(hub: Hub, caller: Principal, chosen: QuarantineSelection) -> Tally:
    """Each message is read once, however many of its entries are chosen. An entry that still fails is refused."""
    queued: set[str] = set()

    @cache
    def obstacle(message_id: str) -> str | None:
        try:
            if _reprocess(hub, caller, message_id) == "queued":
                queued.add(message_id)
        except WrongState as error:
            return str(error)
        return None

    def unresolved(ids: list[str]) -> list[AnyRow]:
        with hub.unit(caller.institution) as unit:
            entries = select(quarantine).where(among(_q.id, ids), _q.state != "resolved")
            return list(unit.db.execute(entries.order_by(_q.seq)))

    def work(ids: list[str]) -> Done:
        obstacles = {row.id: obstacle(row.message_id) for row in unresolved(ids)}
        failing = [row for row in unresolved(ids) if row.message_id not in queued]
        return Done(len(ids) - len(failing), {row.id: obstacles[row.id] or row.reason for row in failing})

    return chosen.choice(hub, caller).work_through(work)


def _reprocess(hub: Hub, caller: Principal, message_id: str) -> Literal["read", "queued"]:
    """A file may be large, so it is queued as an import, which resolves its entries when it ends."""
    with hub.unit(caller.institution) as unit:
        message = unit.db.execute(select(messages).where(messages.c.id == message_id)).first()
        if message and message.connection is None and message.channel == files.CHANNEL:
            reimport(unit, caller.name, message_id)
            return "queued"
    if message is None or message.body is None:
        raise WrongState("its message is no longer kept: have it sent again, and discard this entry")
    connection = hub.config.connections.get(message.connection)
    if connection is None or connection.institution != message.institution:
        raise WrongState(f"there is no longer a connection {message.connection}")
    if message.channel not in connection.offers.channels:
        raise WrongState(f"{connection.name} no longer has the channel {message.channel}")
    try:
        transact(hub, connection.scope, partial(_read_again, caller, connection, message))
    except REFUSALS as refusal:
        raise WrongState(str(refusal)) from None
    return "read"


def _read_again(caller: Principal, connection: Connection, message: AnyRow, unit: Unit) -> None:
    lock_names(unit.db, [message.id])
    rereading = Rereading(unit, [message.id])
    body, origin = unit.unseal(message.body), origin_of(connection, message.id, shadow=message.sender == "shadow")
    is_own = isinstance(connection.offers.channels[message.channel], OwnChannel)
    if fault := (_take_own if is_own else _take_vendors)(unit, connection, origin, message.channel, body, rereading):
        rereading.note_total_failure(fault)
    details = {"resolved": rereading.finish(unit)}
    trail.record(unit, message.institution, caller.name, "quarantine.reprocessed", message.id, details)


def _take_vendors(
    unit: Unit, connection: Connection, origin: Origin, channel: str, body: bytes, rereading: Rereading
) -> str | None:
    """Like the next, returns why none of it can be read."""
    items = read(connection, channel, body)
    rejected = [item for item in items if isinstance(item, Rejected)]
    if rejected and rejected[0].place == _WHOLE_MESSAGE:
        return rejected[0].reason
    news = [item for item in items if not (isinstance(item, Rejected) and rereading.is_known(item))]
    rereading.note(apply_items(unit, connection, origin, body, news).rejected + rejected)
    return None


def _take_own(
    unit: Unit, connection: Connection, origin: Origin, channel: str, body: bytes, rereading: Rereading
) -> str | None:
    if options := cast(OwnChannel, connection.offers.channels[channel]).as_file(body):
        if rereading.has_entries:
            actor = BY_CONNECTION + connection.name
            accept(unit, connection.institution, actor, channel, BytesIO(body), options, background=True)
        return None
    [message] = read_messages(connection, channel, {_WHOLE_MESSAGE: body})
    if rereading.has_entries and not message.fault:  # a second reading would undo what has come since the first
        apply_messages(unit, connection, channel, origin, [message])
    return message.fault
