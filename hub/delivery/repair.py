"""What an operator can do to a delivery that has stopped."""

from typing import Any

from sqlalchemy import func, text, update

from hub.audit import trail
from hub.cases import corrections
from hub.cases.states import LockedCases
from hub.delivery.batches import finish_members
from hub.domain.jsontext import dump_json, parse_trusted_json
from hub.runtime.errors import WrongState
from hub.runtime.unit import Unit
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries

ABANDONED = ("pending", "gathering", "dead", "uncertain")
"""The states in which a delivery for a connection that is no longer configured would stay for good."""

# Alerts whose case is given up are with no investigator, and must show in the list of those that no route took.
_STRANDED = text("""
    UPDATE alerts SET routing = 'unrouted' WHERE routing = 'routed' AND id IN (
        SELECT alert_id FROM case_alerts WHERE case_id = :case AND delivery_id = :delivery
    )
""")


def retry(unit: Unit, actor: str, delivery: AnyRow) -> None:
    """It resumes at the call that failed. The row must be locked, here and below."""
    if delivery.state == "uncertain":
        raise WrongState("this delivery may have arrived: find out at the vendor, and settle it")
    require_state(delivery, "dead")
    _resume(unit, delivery, {})
    trail.record(unit, delivery.institution, actor, "delivery.retried", delivery.id)


def settle_doubt(unit: Unit, actor: str, delivery: AnyRow, *, happened: bool, vendor_id: str | None) -> None:
    """If the call happened, the delivery goes on from the next one with `vendor_id` as its result."""
    require_state(delivery, "uncertain")
    change: dict[str, Any] = {"in_doubt": None}
    if happened and delivery.in_doubt is None:
        raise WrongState("the adapter did not say which call is in doubt: if the work is done, discard this delivery")
    if happened:
        if delivery.kind == "case" and vendor_id is None and _opens_a_case(unit, delivery):
            raise WrongState("vendor_id is needed: without the case's id, its verdict could never come back")
        steps = parse_trusted_json(unit.unseal(delivery.steps)) if delivery.steps else {}
        change["steps"] = unit.seal(dump_json({**steps, delivery.in_doubt: vendor_id}))
    _resume(unit, delivery, change)
    details = {"happened": happened, "vendor_id": vendor_id, "step": delivery.in_doubt}
    trail.record(unit, delivery.institution, actor, "delivery.settled", delivery.id, details)


def discard(unit: Unit, actor: str, delivery: AnyRow) -> None:
    """Give it up, which lets later deliveries for the same record go."""
    if delivery.connection in unit.config.connections:
        require_state(delivery, "dead", "uncertain")
    else:
        require_state(delivery, *ABANDONED)
        if delivery.lease_until and delivery.lease_until > unit.now:
            raise WrongState("a worker that still has this connection is sending it")
    ended = {"state": "discarded", "awaits": None, "finished_at": func.now()}
    unit.db.execute(update(deliveries).where(deliveries.c.id == delivery.id).values(ended))
    finish_members(unit, delivery.id, "discarded")
    if delivery.kind == "case":
        unit.db.execute(_STRANDED, {"case": delivery.record_id, "delivery": delivery.id})
        corrections.abandon(unit, LockedCases(unit, [delivery.record_id]), [delivery.record_id])
    unit.to_wake.add(delivery.connection)
    trail.record(unit, delivery.institution, actor, "delivery.discarded", delivery.id)


def require_state(delivery: AnyRow, *states: str) -> None:
    if delivery.state not in states:
        raise WrongState(f"this delivery is {delivery.state}, not {' or '.join(states)}")


def _opens_a_case(unit: Unit, delivery: AnyRow) -> bool:
    linked = text("SELECT FROM links WHERE record_id = :id AND connection = :connection")
    return unit.db.execute(linked, {"id": delivery.record_id, "connection": delivery.connection}).rowcount == 0


def _resume(unit: Unit, delivery: AnyRow, change: dict[str, Any]) -> None:
    state = "gathering" if delivery.batch_id else "pending"
    fresh = {"state": state, "attempts": 0, "due_at": func.now(), "awaits": None, "batch_id": None}
    unit.db.execute(update(deliveries).where(deliveries.c.id == delivery.id).values({**fresh, **change}))
    unit.to_wake.add(delivery.connection)
