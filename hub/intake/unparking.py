"""Trying parked reports again."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import func, select, text, update

from hub.config import Connection
from hub.intake.distribution import distribute_reports
from hub.intake.parking import parked_on, take_up
from hub.intake.reports import Report, apply_reports
from hub.intake.vendors import origin_of
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.store.bulk import among, among_texts
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.flow import parked

_AT_A_TIME = 500
_LONGEST_WAIT = timedelta(minutes=5)


def retry_parked(hub: Hub) -> None:
    """A report is looked at less often as it ages, and never dropped."""
    transact(hub, EVERY_INSTITUTION, _retry)


def _retry(unit: Unit) -> None:
    due = select(parked).where(parked.c.due_at <= func.now(), among_texts(parked.c.connection, unit.config.connections))
    rows = unit.db.execute(due.order_by(parked.c.due_at).limit(_AT_A_TIME).with_for_update(skip_locked=True)).all()
    for name in sorted({row.connection for row in rows}):
        connection = unit.config.connections[name]
        together = parked_on(unit, connection, {row.waits_for for row in rows if row.connection == name})
        take_up(unit, connection, origin_of(connection), together, _apply)
    if rows:
        wait = func.least(text("(now() - created_at) / 10"), _LONGEST_WAIT)
        unit.db.execute(
            update(parked).where(among(parked.c.id, (row.id for row in rows))).values(due_at=func.now() + wait)
        )


def _apply(
    unit: Unit, connection: Connection, origin: Origin, reports: Sequence[Report], received_at: datetime
) -> tuple[bool, list[Report]]:
    if connection.settings.distribute:
        _, reports = distribute_reports(unit, connection, origin, reports)
    return apply_reports(unit, connection, origin, reports, received_at)
