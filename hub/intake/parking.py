"""A report that comes before its alert or case is parked until that does."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby

from sqlalchemy import delete, select

from hub.config import Connection
from hub.domain.identity import derived_id
from hub.domain.jsontext import dump_json
from hub.intake.reports import Report, apply_reports
from hub.runtime.unit import Origin, Unit
from hub.sdk import AlertLink, AlertVerdict, CaseReport, PaymentVerdict
from hub.store.bulk import among, among_texts
from hub.store.statements import AnyRow
from hub.store.tables.flow import parked

_KINDS: dict[str, type[Report]] = {
    "alert_link": AlertLink,
    "alert_verdict": AlertVerdict,
    "payment_verdict": PaymentVerdict,
    "case_report": CaseReport,
}
_KIND_NAMES = {kind: name for name, kind in _KINDS.items()}

Apply = Callable[[Unit, Connection, Origin, Sequence[Report], datetime], tuple[bool, list[Report]]]


def apply_or_park(unit: Unit, connection: Connection, origin: Origin, reports: Sequence[Report]) -> bool:
    """Returns whether any told something new.

    Parked reports on the same things go first. A parked correction must be known before the verdict that it corrects
    can leave. A shared connection's are left to the scheduler, which finds their owners.
    """
    earlier = () if connection.settings.distribute else parked_on(unit, connection, set(map(_subject, reports)))
    waiting = take_up(unit, connection, origin, earlier)
    free, unmatched = _apart(reports, waiting)
    is_news, early = apply_reports(unit, connection, origin, free, unit.now)
    unmatched += early
    rows: dict[str, dict[str, object]] = {}
    for report in unmatched:
        kind, data = _KIND_NAMES[type(report)], report.model_dump(exclude_defaults=True)
        whose = {"institution": origin.institution, "connection": connection.name, "message_id": origin.message_id}
        same = {key: value for key, value in data.items() if (kind, key) != ("alert_verdict", "observed_at")}
        parked_id = derived_id(connection.name, kind, dump_json(same).decode())  # each poll has another time
        rows[parked_id] = {**whose, "id": parked_id, "kind": kind, "waits_for": _subject(report), "data": data}
    if rows:
        for known in unit.db.execute(select(parked.c.id).where(among(parked.c.id, rows))).scalars():
            del rows[known]
    for row in rows.values():
        unit.add(parked, row)
    return is_news or bool(rows)


def parked_on(unit: Unit, connection: Connection, subjects: set[str]) -> Sequence[AnyRow]:
    unit.flush()
    query = select(parked).where(parked.c.connection == connection.name, among_texts(parked.c.waits_for, subjects))
    return unit.db.execute(query.with_for_update()).all()


def take_up(
    unit: Unit, connection: Connection, origin: Origin, rows: Sequence[AnyRow], apply: Apply = apply_reports
) -> list[Report]:
    """Apply locked rows in the order of their arrival, each under its own message. Returns those that stay parked."""
    settled: list[str] = []
    waiting: list[Report] = []
    in_order = sorted(rows, key=lambda row: (row.created_at, row.message_id))
    for (message_id, received_at), group in groupby(in_order, lambda row: (row.message_id, row.created_at)):
        reports = {row.id: _KINDS[row.kind].model_validate(row.data) for row in group}
        free, behind = _apart(list(reports.values()), waiting)
        own = replace(origin, message_id=message_id, shadow=False)
        waiting += behind + apply(unit, connection, own, free, received_at)[1]
        still_waiting = set(map(id, waiting))
        settled += [parked_id for parked_id, report in reports.items() if id(report) not in still_waiting]
    if settled:
        unit.db.execute(delete(parked).where(among(parked.c.id, settled)))
    return waiting


def _apart(reports: Sequence[Report], waiting: Sequence[Report]) -> tuple[list[Report], list[Report]]:
    """Those that may be tried, and those behind one that has just failed to match: its case may arrive in between."""
    taken = set(map(_line, waiting))
    return [each for each in reports if _line(each) not in taken], [each for each in reports if _line(each) in taken]


def _line(report: Report) -> tuple[object, ...]:
    """Reports in one line match under the same conditions."""
    return type(report), _subject(report), report.alert_prefix if isinstance(report, PaymentVerdict) else None


def _subject(report: Report) -> str:
    if isinstance(report, CaseReport):
        return report.case
    return report.transaction if isinstance(report, PaymentVerdict) else report.alert
