"""Giving the work of a connection that is no longer configured to another."""

from typing import Any

from sqlalchemy import select

from hub import outbox
from hub.access.roles import Principal
from hub.audit import trail
from hub.cases import membership
from hub.cases.gathering import Gathering, Referral
from hub.config import Target
from hub.config.routes import find_target
from hub.delivery.repair import ABANDONED, discard, require_state
from hub.domain import Case
from hub.records.loading import load
from hub.routing.consequences import work_out
from hub.routing.router import mark_routing
from hub.runtime.errors import WrongState
from hub.runtime.unit import Unit
from hub.sdk import BatchSink, CaseSink, EventSink
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import case_alerts, cases

_NEVER = {
    "verdict": "a verdict is for the source of its alert alone",
    "screening": "a check is for the vendor that was asked",
    "command": "an operation is for the vendor that was called",
}
_CARRIED = ("institution", "event_type", "record_type", "record_id", "version", "data", "shadow", "route", "message_id")


def move(unit: Unit, caller: Principal, delivery: AnyRow, to: str) -> None:
    """It is discarded, and what it carried is queued for `to`. The row must be locked."""
    require_state(delivery, *ABANDONED)
    if delivery.connection in unit.config.connections:
        raise WrongState(f"{delivery.connection} is still configured: only a removed connection's work is moved")
    if delivery.kind in _NEVER:
        raise WrongState(f"{_NEVER[delivery.kind]}: discard it, or configure {delivery.connection} again")
    if delivery.in_doubt or delivery.state == "uncertain":
        raise WrongState("this delivery may have arrived: find out at the vendor, and settle or discard it")
    if delivery.kind == "case":
        _move_case(unit, caller, delivery, _target(unit, delivery, to, "alert.created", CaseSink))
    else:
        _move_events(unit, caller, delivery, to)
    trail.record(unit, delivery.institution, caller.name, "delivery.moved", delivery.id, {"to": to})


def _move_case(unit: Unit, caller: Principal, delivery: AnyRow, target: Target) -> None:
    carried = select(case_alerts.c.alert_id).filter_by(case_id=delivery.record_id, delivery_id=delivery.id)
    alert_ids = list(unit.db.scalars(carried))
    follows = select(cases.c.follows).where(cases.c.id == delivery.record_id).scalar_subquery()
    submitted = load(unit, Case, list(unit.db.scalars(select(cases.c.id).filter_by(id=follows, connection=None))))
    discard(unit, caller.name, delivery)
    membership.remove_discarded(unit, delivery.connection, alert_ids)
    gathering = Gathering(unit, delivery.institution, target)
    referrals = [Referral(each, delivery.route, delivery.message_id, 0) for each in submitted or alert_ids]
    if submitted:
        gathering.hand_over([(submitted[each.record_id], each) for each in referrals])
    else:
        gathering.place(referrals)
    mark_routing(unit, dict.fromkeys(alert_ids, "routed"))
    work_out(unit)


def _move_events(unit: Unit, caller: Principal, delivery: AnyRow, to: str) -> None:
    members = select(deliveries).filter_by(batch_id=delivery.id, state="batched").order_by(deliveries.c.seq)
    events = unit.db.execute(members).all() if delivery.kind == "batch" else [delivery]
    targets = [_target(unit, delivery, to, each.event_type, EventSink | BatchSink) for each in events]
    discard(unit, caller.name, delivery)
    unit.flush()
    for event, target in zip(events, targets, strict=True):
        if _has_a_later_version(unit, event, target):
            continue
        where = {"connection": target.connection.name, "service": target.service.name, "kind": "event"}
        state = "gathering" if isinstance(target.service, BatchSink) else "pending"
        outbox.queue(unit, {name: getattr(event, name) for name in _CARRIED} | where | {"state": state})


def _has_a_later_version(unit: Unit, event: AnyRow, target: Target) -> bool:
    """The record has changed since, and gone there by a route. The old version would undo that."""
    d = deliveries.c
    sent = select(d.id).filter_by(
        record_id=event.record_id, connection=target.connection.name, service=target.service.name
    )
    later = sent.where(d.version > (event.version or 0), d.state.not_in(("discarded", "skipped")))
    return bool(event.version and unit.db.scalar(later.limit(1)))


def _target(unit: Unit, delivery: AnyRow, to: str, event_type: str, among: Any) -> Target:
    """Of a connection that was only renamed, the service of the same name."""
    own = {name: each for name, each in unit.config.connections.items() if each.institution == delivery.institution}
    if to in own and delivery.service in own[to].offers.services:
        to = f"{to}.{delivery.service}"
    try:
        return find_target(to, delivery.institution, event_type, own, among)
    except ValueError as error:
        raise WrongState(f"{to} opens no cases" if among is CaseSink and to in own else str(error)) from None
