"""Reading a kept message again with today's adapter. What was taken from it before is absorbed as a duplicate."""

from functools import cache, partial

from sqlalchemy import select

from hub.access.roles import Principal
from hub.audit import trail
from hub.config import Connection
from hub.delivery.mending import WrongState
from hub.intake import inbox
from hub.intake.vendors import apply_items, origin_of, read
from hub.operations.bulk import Done, Tally
from hub.operations.quarantine import QuarantineSelection, get
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.reading import NotFound, row_by_id
from hub.runtime.unit import Unit
from hub.sdk import Rejected
from hub.store.bulk import AnyRow, among, storable, update_all
from hub.store.tables.flow import messages, quarantine

_q = quarantine.c
_WHOLE_MESSAGE = "message"
_PURGED = "its message is no longer kept: have it sent again, and discard this entry"


def reprocess_one(hub: Hub, caller: Principal, entry_id: str) -> None:
    entry = get(hub, caller, entry_id)
    if entry.state == "resolved":
        raise WrongState("this entry is resolved already")
    _reprocess(hub, caller, entry.message_id)


def reprocess_all(hub: Hub, caller: Principal, chosen: QuarantineSelection) -> Tally:
    """Each message is read once, however many of its entries are chosen. An entry that still fails is refused."""

    @cache
    def obstacle(message_id: str) -> str | None:
        try:
            _reprocess(hub, caller, message_id)
        except WrongState as error:
            return str(error)
        return None

    def entries(ids: list[str]) -> list[AnyRow]:
        with hub.unit(caller.institution) as unit:
            return list(unit.db.execute(select(quarantine).where(among(_q.id, ids)).order_by(_q.seq)))

    def work(ids: list[str]) -> Done:
        obstacles = {row.id: obstacle(row.message_id) for row in entries(ids)}
        refused = {row.id: obstacles[row.id] or row.reason for row in entries(ids) if row.state != "resolved"}
        return Done(len(ids) - len(refused), refused)

    return chosen.choice(hub, caller).work_through(work)


def _reprocess(hub: Hub, caller: Principal, message_id: str) -> None:
    with hub.unit(caller.institution) as unit:
        try:
            message = row_by_id(unit, messages, caller.institution, message_id)
        except NotFound:
            raise WrongState(_PURGED) from None
    if message.body is None:
        raise WrongState(_PURGED)
    connection = hub.config.connections.get(message.connection)
    if connection is None or connection.institution != message.institution:
        raise WrongState(f"there is no longer a connection {message.connection}")
    if message.channel not in connection.offers.channels:
        raise WrongState(f"{connection.name} no longer has the channel {message.channel}")
    transact(hub, connection.scope, partial(_read_again, caller, connection, message))


def _read_again(caller: Principal, connection: Connection, message: AnyRow, unit: Unit) -> None:
    unresolved = select(quarantine).where(_q.message_id == message.id, _q.state != "resolved")
    entries = unit.db.execute(unresolved.order_by(_q.id).with_for_update()).all()
    body, origin = unit.unseal(message.body), origin_of(connection, message.id, shadow=message.sender == "shadow")
    items = read(connection, message.channel, body)
    reasons = {storable(item.place): storable(item.reason) for item in items if isinstance(item, Rejected)}
    known = {entry.place for entry in entries}
    if _WHOLE_MESSAGE in reasons:  # none of its parts has passed, though none is named
        reasons = dict.fromkeys(known, reasons[_WHOLE_MESSAGE])
    else:
        news = [item for item in items if not (isinstance(item, Rejected) and storable(item.place) in known)]
        with inbox.traced(origin, message.channel):
            apply_items(unit, connection, origin, body, news)
    outcomes = [
        {
            "id": it.id,
            "state": it.state if it.place in reasons else "resolved",
            "reason": reasons.get(it.place, it.reason),
        }
        for it in entries
    ]
    update_all(unit.db, quarantine, outcomes)
    details = {"resolved": len(known - reasons.keys()), "failing": len(reasons)}
    trail.record(unit, message.institution, caller.name, "quarantine.reprocessed", message.id, details)
