"""A case manager's news of its cases."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from sqlalchemy import literal_column, or_, select, update

from hub.cases import membership
from hub.cases.verdict_history import verdicts_by_id
from hub.cases.verdicts import record_verdict
from hub.config import Connection
from hub.domain import Case
from hub.records.loading import load, save_links
from hub.records.saving import Editor, prepare, save
from hub.runtime.unit import Origin, Unit
from hub.sdk import CaseReport
from hub.store.bulk import among, among_texts
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import case_alerts, cases, links


def apply_case_reports(
    unit: Unit, connection: Connection, origin: Origin, reports: Sequence[CaseReport], received_at: datetime
) -> tuple[bool, list[CaseReport]]:
    """Whether any told something new, and those that must wait for the reply that gives their case's id."""
    if not reports:
        return False, []
    names = {report.case for report in reports}
    known = _linked(unit, connection, names)
    if names - known.keys() and not _may_be_opening(unit, connection, received_at):
        known = _linked(unit, connection, names)  # an opening may have finished since the first look
        known |= _adopt(unit, connection, origin, names - known.keys())
    matched = [report for report in reports if report.case in known]
    is_news = False
    for report in _without_idle(unit, connection, known, matched):
        is_news |= _apply(unit, connection, origin, known[report.case], report)
    return is_news, [report for report in reports if report.case not in known]


def _linked(unit: Unit, connection: Connection, names: set[str]) -> dict[str, str]:
    c = links.c
    query = select(c.external_id, c.record_id).where(among_texts(c.external_id, names), c.record_type == "case")
    return {row.external_id: row.record_id for row in unit.db.execute(query.where(c.connection == connection.name))}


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
    save_links(unit, connection.name, [(held, held.record.source_id) for held in adopted])
    return {item.record.source_id: item.id for item in items}


def _without_idle(
    unit: Unit, connection: Connection, known: dict[str, str], reports: list[CaseReport]
) -> list[CaseReport]:
    """Most of a poll repeats the last one. Those reports are dropped here, at three statements for all of them."""
    member = case_alerts.c
    held = {row.id: row for row in unit.db.execute(select(cases).where(among(cases.c.id, known.values())))}
    busy = set(unit.db.execute(select(member.case_id).where(among(member.case_id, held), ~member.confirmed)).scalars())
    standing = verdicts_by_id(unit, [row.verdict_id for row in held.values() if row.verdict_id])
    telling = []
    for report in reports:
        row, said = held[known[report.case]], report.verdict
        case, told = Case.model_validate(row.data), standing.get(row.verdict_id)
        was_said = said is None or (
            told is not None
            and (connection.name, None) == (told.row.connection, said.decided_at)
            and (said.outcome, said.code) == (told.verdict.outcome, told.verdict.code)
        )
        if row.id in busy or not was_said or _updated(case, report) != case:
            busy.add(row.id)
            telling.append(report)
    return telling


def _updated(case: Case, report: CaseReport, *, is_current: bool = True) -> Case:
    changes = report.model_dump(include={"status", "status_code", "assignee"}, exclude_none=True) if is_current else {}
    if report.comment and report.comment not in case.comments:
        changes["comments"] = (*case.comments, report.comment)
    return case.model_copy(update=changes)


def _apply(unit: Unit, connection: Connection, origin: Origin, case_id: str, report: CaseReport) -> bool:
    editor = Editor(unit, "case", {case_id})
    held = editor.held[case_id]
    assert isinstance(held.record, Case)
    origin = replace(origin, institution=held.row.institution)
    is_current = held.row.observed_at is None or report.observed_at >= held.row.observed_at
    case = _updated(held.record, report, is_current=is_current)
    is_news = editor.replace(origin, case_id, case)
    editor.write()
    if is_current and report.status:
        unit.db.execute(update(cases).where(cases.c.id == case_id).values(observed_at=report.observed_at))
    if report.status == "open":
        membership.confirm(unit, case_id, report.observed_at)
    if report.verdict:
        if report.verdict.decided_at:
            membership.confirm(unit, case_id, report.verdict.decided_at)
        actor = f"connection:{connection.name}"
        is_news |= record_verdict(unit, origin, actor, "case", case_id, report.verdict) is not None
    if case.status == "closed":
        membership.route_afresh(unit, connection, case_id)
    return is_news
