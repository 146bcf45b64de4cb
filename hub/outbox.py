"""What the packages beneath `hub.delivery` may do to deliveries: queue them, and change those that have not left."""

from collections.abc import Collection, Mapping
from typing import Any

from sqlalchemy import and_, func, select, update

from hub.runtime.unit import Unit
from hub.store.bulk import among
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
    if not case_ids:
        return []
    untried = select(_d.id, _d.record_id, _d.due_at).where(
        among(_d.record_id, case_ids), _d.kind == "case", _NEVER_TRIED
    )
    return list(unit.db.execute(untried.order_by(_d.id).with_for_update()))


def cases_on_their_way(unit: Unit, case_ids: Collection[str]) -> set[str]:
    unfinished = select(_d.record_id).where(among(_d.record_id, case_ids), _d.kind == "case", _d.state.in_(UNFINISHED))
    return set(unit.db.scalars(unfinished)) if case_ids else set()


def hurry(unit: Unit, ids: Collection[str]) -> None:
    if ids:
        unit.db.execute(update(deliveries).where(among(_d.id, ids), _d.due_at > func.now()).values(due_at=func.now()))


def withdraw(unit: Unit, ids: Collection[str], note: str) -> None:
    """End deliveries that `lock_untried_cases` gave."""
    if ids:
        unit.db.execute(update(deliveries).where(among(_d.id, ids)).values(_skipped(note)))


def withdraw_dead_verdicts(unit: Unit, alert_ids: Collection[str]) -> None:
    """Or they would hold back the verdicts that replace them."""
    if alert_ids:
        stopped = (among(_d.record_id, alert_ids), _d.kind == "verdict", _d.state == "dead", _d.in_doubt.is_(None))
        unit.db.execute(update(deliveries).where(*stopped).values(_skipped("a later verdict replaced it")))


def _skipped(note: str) -> dict[str, Any]:
    return {"state": "skipped", "note": note, "awaits": None, "finished_at": func.now()}
