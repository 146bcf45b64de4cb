"""Trying parked reports again."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial

from sqlalchemy import func, select, text, update

from hub.config import Connection
from hub.intake.distribution import distribute_reports
from hub.intake.parking import parked_on, take_up
from hub.intake.reports import Report, apply_reports
from hub.intake.vendors import origin_of
from hub.routing.isolation import in_one_transaction
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.store.bulk import among
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.flow import parked

_AT_A_TIME = 500
_LONGEST_WAIT = timedelta(minutes=5)


def retry_parked(hub: Hub) -> None:
    """A report is looked at less often as it ages, and never dropped."""
    with hub.unit(EVERY_INSTITUTION) as unit:
        due = set(unit.db.scalars(select(parked.c.connection).where(parked.c.due_at <= func.now()).distinct()))
    for connection in (each for name, each in hub.config.connections.items() if name in due):
        with hub.unit(EVERY_INSTITUTION) as unit:
            subjects = _take_due(unit, connection.name)
        work = partial(_retry, connection)
        in_one_transaction(hub, "retry_parked", connection.institution, subjects, work, connection.scope)


def _take_due(unit: Unit, connection: str) -> list[str]:
    """What the due reports wait for. Their next turn is set first, so that one which fails waits like any other."""
    due = select(parked.c.id).where(parked.c.due_at <= func.now(), parked.c.connection == connection)
    ids = unit.db.scalars(due.order_by(parked.c.due_at).limit(_AT_A_TIME).with_for_update(skip_locked=True))
    wait = func.least(text("(now() - created_at) / 10"), _LONGEST_WAIT)
    taken = update(parked).where(among(parked.c.id, ids)).values(due_at=func.now() + wait)
    return sorted(set(unit.db.scalars(taken.returning(parked.c.waits_for))))


def _retry(connection: Connection, unit: Unit, subjects: Sequence[str]) -> None:
    take_up(unit, connection, origin_of(connection), parked_on(unit, connection, set(subjects)), _apply)


def _apply(
    unit: Unit, connection: Connection, origin: Origin, reports: Sequence[Report], received_at: datetime
) -> tuple[bool, list[Report]]:
    if connection.settings.distribute:
        _, reports = distribute_reports(unit, connection, origin, reports)
    return apply_reports(unit, connection, origin, reports, received_at)
