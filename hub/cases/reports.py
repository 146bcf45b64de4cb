"""A case manager's news of its cases."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta

from sqlalchemy import literal_column, or_, select

from hub.cases import membership
from hub.cases.clocks import Reading, counted_time
from hub.cases.handover import move_out_late_alerts
from hub.cases.naming import cases_named
from hub.cases.stand_ins import take_over_news
from hub.cases.standing import resolve_alert_verdicts
from hub.cases.states import LockedCase, LockedCases
from hub.cases.undated import UndatedReports
from hub.cases.verdict_history import RecordedVerdict, verdicts_on
from hub.cases.verdicts import NewVerdict, is_repeat, record_verdicts
from hub.config import Connection
from hub.domain import Case
from hub.records.loading import load, save_external_ids
from hub.records.saving import prepare, save
from hub.runtime.unit import Origin, Unit
from hub.sdk import CaseReport
from hub.store.bulk import id_list, rows_by
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import cases

_SLIGHTLY_AHEAD = timedelta(seconds=1)
_DATES_KEPT = 20


def apply_case_reports(
    unit: Unit, connection: Connection, origin: Origin, reports: Sequence[CaseReport], received_at: datetime
) -> tuple[bool, list[CaseReport]]:
    """Whether any told something new, and those that must wait for the reply that gives their case's id."""
    if not reports:
        return False, []
    names = {report.case for report in reports}
    known = cases_named(unit, connection, reports)
    if names - known.keys() and not _may_be_opening(unit, connection, received_at):
        known = cases_named(unit, connection, reports)  # an opening may have finished since the first look
        known |= _adopt(unit, connection, origin, names - known.keys())
    matched = [report for report in reports if report.case in known]
    is_news = _catch_up(unit, connection, origin, matched, known)
    telling = [(known[report.case], report) for report in matched]
    if origin.is_fetched:  # a pushed report that says nothing new still shows that an older one is out of date
        telling = _without_idle(unit, connection, telling, received_at)
    is_news |= _apply(unit, origin, telling, received_at) if telling else False
    return is_news, [report for report in reports if report.case not in known]


def apply_together(unit: Unit, connection: Connection, origin: Origin, pushed: Mapping[str, CaseReport]) -> set[str]:
    """By the id of its message, each on another case. Returns those that were applied: their case is known."""
    known = cases_named(unit, connection, pushed.values())
    _catch_up(unit, connection, origin, pushed.values(), known)
    message_ids = {known[report.case]: key for key, report in pushed.items() if report.case in known}
    _apply(unit, origin, [(case_id, pushed[key]) for case_id, key in message_ids.items()], unit.now, message_ids)
    return set(message_ids.values())


def _catch_up(
    unit: Unit, connection: Connection, origin: Origin, reports: Iterable[CaseReport], known: Mapping[str, str]
) -> bool:
    """Apply what came under these reports' ids before the hub knew whose they were."""
    claimed = {each.case: each.hub_id for each in reports if each.hub_id and known.get(each.case) == each.hub_id}
    earlier = take_over_news(unit, connection, origin, claimed)
    return bool(earlier) and _apply(unit, origin, earlier, unit.now)


def _may_be_opening(unit: Unit, connection: Connection, received_at: datetime) -> bool:
    """Whether the hub may have made a case whose id it does not know yet."""
    d = deliveries.c
    ours = select(d.id).where(d.connection == connection.name, d.kind == "case", d.created_at <= received_at).limit(1)
    begun = or_(d.lease.is_not(None), d.in_doubt.is_not(None), d.steps.is_not(None))
    return any(
        unit.db.execute(ours.where(d.state == literal_column(state), begun)).first()
        for state in ("'pending'", "'uncertain'")
    )


def _adopt(unit: Unit, connection: Connection, origin: Origin, names: set[str]) -> dict[str, str]:
    """Cases that the hub never made are kept too, under the case manager as their source."""
    items = [prepare(Case(source_id=name), origin, {"connection": connection.name}) for name in sorted(names)]
    save(unit, origin, items)
    adopted = load(unit, Case, [item.id for item in items]).values()
    save_external_ids(unit, connection.name, [(held, held.record.source_id) for held in adopted])
    return {item.record.source_id: item.id for item in items}


def _without_idle(
    unit: Unit, connection: Connection, reports: Sequence[tuple[str, CaseReport]], received_at: datetime
) -> list[tuple[str, CaseReport]]:
    """Most of a poll repeats the last one. Those reports are dropped before anything is locked."""
    ids = {case_id for case_id, _ in reports}
    found = {row.id: row for row in rows_by(cases.c.id).run(unit.db, ids=id_list(ids))} if ids else {}
    busy = {each.case_id for each in membership.unconfirmed_in(unit, ids) if each.joined_at and not each.misplaced}
    busy.update(case_id for case_id, report in reports if report.status == "closed" != found[case_id].status)
    history = verdicts_on(unit, {case_id for case_id, report in reports if report.verdict} - busy)
    telling = []
    for case_id, report in reports:
        earlier = [each for each in history[case_id] if each.row.connection == connection.name]
        if case_id in busy or not _is_idle(found[case_id], report, earlier, received_at):
            busy.add(case_id)
            telling.append((case_id, report))
    return telling


def _is_idle(row: AnyRow, report: CaseReport, earlier: Sequence[RecordedVerdict], received_at: datetime) -> bool:
    case = LockedCase.of(row, Case.model_validate(row.data))
    before = case.record, case.state, case.reopened_at, case.dated_ahead
    _take_news(case, report, received_at)
    is_said = (new := _verdict_in(case, report)) is None or is_repeat(new, earlier)
    return is_said and before == (case.record, case.state, case.reopened_at, case.dated_ahead)


def _take_news(case: LockedCase, report: CaseReport, received_at: datetime) -> None:
    """A report older than the last one changes no status."""
    stated, at = report.observed_at, counted_time(report.observed_at, received_at, _readings(case))
    # Arrival is all that orders reports dated ahead. That must not let a repeat count, or a late one reopen the case.
    is_late_opening = (
        stated > received_at and report.status == "open" and any(stated < other for other in case.dated_ahead)
    )
    is_known = stated in case.dated_ahead or is_late_opening
    is_current = not is_known and (case.observed_at is None or at >= case.observed_at)
    stated_now = {name: getattr(report, name) for name in ("status_code", "assignee") if is_current}
    changes = {name: value for name, value in stated_now.items() if value not in (None, getattr(case.record, name))}
    if report.comment and report.comment not in case.record.comments:
        changes["comments"] = (*case.record.comments, report.comment)
    case.record = case.record.model_copy(update=changes) if changes else case.record
    if report.status and is_current:
        case.observed_at = at
        case.on("seen_open" if report.status == "open" else "seen_closed", at)
        is_vendors_time = report.verdict and report.verdict.decided_at == stated  # a poll's is a worker's
        if stated > (at if is_vendors_time else at + _SLIGHTLY_AHEAD):
            case.dated_ahead = [*case.dated_ahead, stated][-_DATES_KEPT:]
    elif report.status == "closed" and not is_known and not any(at <= moment for moment in case.reopened_at):
        case.on("seen_closed_before", at)


def _readings(case: LockedCase) -> list[Reading]:
    return [Reading(stated, case.observed_at) for stated in case.dated_ahead[-1:] if case.observed_at]


def _verdict_in(case: LockedCase, report: CaseReport) -> NewVerdict | None:
    reopened_at = () if report.status == "open" else case.reopened_at
    about = case.row.id, case.row.institution
    when = report.observed_at, reopened_at
    if report.verdict is None:
        return None
    return NewVerdict("case", *about, report.verdict, *when, case.message_id, readings=_readings(case))


def _apply(
    unit: Unit,
    origin: Origin,
    reports: Sequence[tuple[str, CaseReport]],
    received_at: datetime,
    message_ids: Mapping[str, str] | None = None,
) -> bool:
    locked = LockedCases(unit, {case_id for case_id, _ in reports})
    for case_id, message_id in (message_ids or {}).items():
        locked[case_id].message_id = message_id
    open_at: dict[str, datetime] = {}
    undated, admitted = UndatedReports(unit, origin, reports), []
    for case_id, report in reports:
        if not undated.admit(locked[case_id], report):
            continue
        admitted.append((case_id, report))
        _take_news(locked[case_id], report, received_at)
        decided_at = report.verdict.decided_at if report.verdict else None
        evidence = [open_at.get(case_id), decided_at if decided_at and decided_at <= received_at else None]
        is_seen_open = report.status == "open" and not report.is_undated
        if is_seen_open and (report.observed_at <= received_at or locked[case_id].state != "closed"):
            evidence.append(min(report.observed_at, received_at))
        if times := [moment for moment in evidence if moment]:
            open_at[case_id] = max(times)
    is_news = bool(locked.write(origin.source, origin.connection, origin.message_id))
    confirmed = membership.confirm(unit, open_at)
    given = [new for case_id, report in admitted if (new := _verdict_in(locked[case_id], report))]
    is_news |= bool(record_verdicts(unit, origin, f"connection:{origin.connection}", given, received_at))
    resolve_alert_verdicts(unit, [each.alert_id for each in confirmed if locked[each.case_id].row.verdict_id])
    move_out_late_alerts(unit, [case_id for case_id, case in locked.items() if case.state == "closed"])
    return is_news
