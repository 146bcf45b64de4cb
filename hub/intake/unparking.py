"""Trying parked reports again."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial

from sqlalchemy import func, select, text, update

from hub.config import Connection
from hub.domain import Record
from hub.domain.jsontext import dump_json
from hub.intake.distribution import distribute_reports
from hub.intake.parking import parked_on, take_up
from hub.intake.reports import Report, apply_reports
from hub.intake.vendors import origin_of
from hub.records.vendor_ids import with_source
from hub.routing.isolation import in_one_transaction
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.sdk import Stored
from hub.store.bulk import among, texts
from hub.store.database import EVERY_INSTITUTION
from hub.store.statements import Statement
from hub.store.tables.flow import parked

_AT_A_TIME = 500
_LONGEST_WAIT = timedelta(minutes=5)
_WAITING = Statement(f"""
    SELECT DISTINCT connection FROM parked
    WHERE connection = ANY({texts("connections")}) AND waits_for = ANY({texts("names")}) AND kind = 'payment_verdict'
""")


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


def take_up_payment_verdicts(unit: Unit, payments: Sequence[Stored[Record]]) -> None:
    """A block that came before its payment must be in the first answer on it, and cannot wait for its turn."""
    names = {name for it in payments for name in (it.record.source_id, with_source(it.source, it.record.source_id))}
    own = [name for name, each in unit.config.connections.items() if payments and each.serves(payments[0].institution)]
    for row in _WAITING.run(unit.db, connections=dump_json(own), names=dump_json(list(names))) if own else ():
        connection = unit.config.connections[row.connection]
        take_up(unit, connection, origin_of(connection), parked_on(unit, connection, names))
