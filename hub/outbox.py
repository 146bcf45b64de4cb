"""What the packages beneath `hub.delivery` may do to deliveries: queue them, and change those that have not left."""

from collections.abc import Collection, Mapping
from typing import Any

from sqlalchemy import and_, func, select, update

from hub.runtime.unit import Unit
from hub.store.bulk import among, rows_with
from hub.store.ids import new_id
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import UNFINISHED, deliveries

_d = deliveries.c
_NEVER_TRIED = and_(_d.state == "pending", *(trace.is_(None) for trace in (_d.lease, _d.log, _d.steps, _d.in_doubt)))


def queue(unit: Unit, delivery: Mapping[str, Any]) -> str:
    """Add a delivery, and wake its connection once this transaction has committed. Returns its id."""
    row = {"id": new_id(), "configuration": unit.config.digest, **delivery}
    unit.add(deliveries, row)
    unit.to_wake.add(row["connection"])
    cause = f"routed.{row['route']}" if row.get("route") else f"queued.{row['kind']}"
    unit.count(row["institution"], row["connection"], cause)
    return str(row["id"])


def lock_untried_cases(unit: Unit, case_ids: Collection[str]) -> list[AnyRow]:
    """The deliveries of these cases that no worker has begun, and that none will begin before the commit."""
    ids = _unfinished(unit, "case", case_ids)
    is_untried = _NEVER_TRIED.label("is_untried")
    locked = select(_d.id, _d.record_id, _d.due_at, is_untried).where(among(_d.id, ids)).order_by(_d.id)
    return [row for row in unit.db.execute(locked.with_for_update()) if row.is_untried] if ids else []


def cases_on_their_way(unit: Unit, case_ids: Collection[str]) -> set[str]:
    return set(_unfinished(unit, "case", case_ids).values())


def hurry(unit: Unit, ids: Collection[str]) -> None:
    if ids:
        unit.db.execute(update(deliveries).where(among(_d.id, ids)).values(due_at=func.least(_d.due_at, func.now())))


def withdraw(unit: Unit, ids: Collection[str], note: str) -> None:
    """End deliveries that `lock_untried_cases` gave."""
    if ids:
        unit.db.execute(update(deliveries).where(among(_d.id, ids)).values(_skipped(note)))


def retry_dead(unit: Unit, ids: Collection[str], *, only_unsent: bool = False) -> set[str]:
    """Of these deliveries, the dead ones get another attempt, since what they carry has changed. Returns those."""
    if not ids:
        return set()
    dead = rows_with(_d.id, ids).c
    wanted = select(dead.id).where(dead.state == "dead", *([dead.steps.is_(None)] if only_unsent else []))
    again = update(deliveries).where(_d.id.in_(wanted)).returning(_d.id, _d.connection)
    rows = unit.db.execute(again.values(state="pending", attempts=0, awaits=None, note=None, due_at=func.now())).all()
    unit.to_wake.update(row.connection for row in rows)
    return {row.id for row in rows}


def withdraw_dead(unit: Unit, ids: Collection[str], note: str) -> None:
    """Or they would hold back the deliveries that replace them."""
    if ids:
        stopped = (among(_d.id, ids), _d.state == "dead", _d.in_doubt.is_(None))
        unit.db.execute(update(deliveries).where(*stopped).values(_skipped(note)))


def withdraw_dead_verdicts(unit: Unit, alert_ids: Collection[str]) -> None:
    withdraw_dead(unit, _unfinished(unit, "verdict", alert_ids, ("dead",)), "a later verdict replaced it")


def _unfinished(
    unit: Unit, kind: str, record_ids: Collection[str], states: Collection[str] = UNFINISHED
) -> dict[str, str]:
    """For each delivery's id, its record's."""
    if not record_ids:
        return {}
    d = rows_with(_d.record_id, record_ids).c
    return {
        row.id: row.record_id
        for row in unit.db.execute(select(d.id, d.record_id).where(d.kind == kind, d.state.in_(states)))
    }


def _skipped(note: str) -> dict[str, Any]:
    return {"state": "skipped", "note": note, "awaits": None, "finished_at": func.now()}
