"""Trying parked reports again."""

from datetime import timedelta
from itertools import groupby

from sqlalchemy import delete, func, select, update

from hub.intake.distribution import distribute_reports
from hub.intake.reports import REPORT_KINDS, apply_reports
from hub.intake.vendors import origin_of
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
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
    settled = []
    in_order = sorted(rows, key=lambda row: (row.created_at, row.message_id))
    for (name, message_id, received_at), group in groupby(
        in_order, lambda it: (it.connection, it.message_id, it.created_at)
    ):
        connection = unit.config.connections[name]
        reports = {row.id: REPORT_KINDS[row.kind].model_validate(row.data) for row in group}
        origin = origin_of(connection, message_id)
        unmatched = list(reports.values())
        if connection.settings.distribute:
            _, unmatched = distribute_reports(unit, connection, origin, unmatched)
        _, unmatched = apply_reports(unit, connection, origin, unmatched, received_at)
        still_waiting = set(map(id, unmatched))
        settled += [parked_id for parked_id, report in reports.items() if id(report) not in still_waiting]
    if rows:
        unit.db.execute(delete(parked).where(among(parked.c.id, settled)))
        wait = func.least((func.now() - parked.c.created_at) * 0.1, _LONGEST_WAIT)
        unit.db.execute(
            update(parked).where(among(parked.c.id, (row.id for row in rows))).values(due_at=func.now() + wait)
        )
