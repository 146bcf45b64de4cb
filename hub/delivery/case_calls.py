"""Opening a case at a case manager, or adding alerts to one."""

from collections.abc import Mapping
from dataclasses import replace

from sqlalchemy import select

from hub.cases import membership
from hub.cases.discarded import NEVER_OPENED
from hub.cases.standing import resolve_alert_verdicts
from hub.delivery.context import JobContext
from hub.delivery.effects import hurry_parked
from hub.delivery.job import Job, Success
from hub.delivery.services import service_of
from hub.domain import Alert, Case
from hub.domain.identity import HUB_SOURCE
from hub.records.loading import load, save_links
from hub.records.saving import Editor
from hub.runtime.unit import Origin, Unit
from hub.sdk import CaseClosed, CaseFile, CaseSink
from hub.store.tables.records import case_alerts, cases, links


async def send_case(job: Job, context: JobContext) -> Success:
    sink = service_of(job, context, CaseSink)
    file = await context.client.transact(lambda unit: _case_file(unit, job, context))
    if file.case.external_id is None:
        external_id = await sink.open(file, context)
        note = f"opened as {external_id}" if external_id else "taken without opening a case"
        return Success(note=note, then=lambda unit: _opened(unit, job, context, file, external_id))
    try:
        is_begun = job.progress.steps or job.progress.in_doubt
        if sink.extend is None or (file.case.record.status == "closed" and not is_begun):
            raise CaseClosed
        seen_open = await sink.extend(file, context)
    except CaseClosed:
        note = "the case takes no more alerts, so they go into a new one"
        return Success("skipped", note, then=lambda unit: _afresh(unit, job, context, file))
    note = f"added to {file.case.external_id}"
    return Success(note=note, then=lambda unit: _extended(unit, job, context, file, seen_open=seen_open))


def _case_file(unit: Unit, job: Job, context: JobContext) -> CaseFile:
    assert job.record_id
    name, member = context.connection.name, case_alerts.c
    case = load(unit, Case, [job.record_id], name)[job.record_id]
    ids = unit.db.execute(select(member.alert_id).where(member.case_id == case.id, member.delivery_id == job.id))
    alerts = sorted(load(unit, Alert, ids.scalars().all(), name).values(), key=lambda held: (held.received_at, held.id))
    dossier = context.load_unmasked_dossier(unit, [case, *alerts])
    if case.record.subject:  # its customer's record may have arrived since the case was made
        subject = dossier.subject_of(Alert(source_id=case.id, subjects=(case.record.subject,)))
    else:
        subject = dossier.subject_of(alerts[0].record) if alerts else None
    case = replace(case, record=case.record.model_copy(update={"subject": subject or case.record.subject}))
    earlier = select(links.c.external_id).join(cases, cases.c.follows == links.c.record_id)
    follows = unit.db.scalar(earlier.where(cases.c.id == case.id, links.c.connection == name))
    url, masking = unit.config.hub.url, context.masking
    page = url.at("cases/{id}", id=case.id) if url else None
    return CaseFile(masking.stored(case), tuple(map(masking.stored, alerts)), masking.dossier(dossier), page, follows)


def _opened(unit: Unit, job: Job, context: JobContext, file: CaseFile, external_id: str | None) -> None:
    editor = Editor(unit, "case", {file.case.id})
    membership.delivered(unit, file.case.id, job.id, seen_open=True)
    if external_id:
        save_links(unit, context.connection.name, [(file.case, external_id)])
        hurry_parked(unit, context.connection)
    else:
        _close(editor, job, file, NEVER_OPENED)


def _afresh(unit: Unit, job: Job, context: JobContext, file: CaseFile) -> None:
    _close(Editor(unit, "case", {file.case.id}), job, file, {"status": "closed"})
    membership.route_afresh(unit, context.connection, file.case.id, job.id)


def _extended(unit: Unit, job: Job, context: JobContext, file: CaseFile, *, seen_open: bool) -> None:
    row = Editor(unit, "case", {file.case.id}).held[file.case.id].row
    membership.delivered(unit, row.id, job.id, seen_open=seen_open)
    if row.status == "closed":  # the closure was reported while this call was under way
        membership.route_afresh(unit, context.connection, row.id)
    if row.verdict_id:
        confirmed = membership.members(unit, row.id, confirmed_only=True)
        resolve_alert_verdicts(unit, Origin(job.institution, HUB_SOURCE), confirmed)


def _close(editor: Editor, job: Job, file: CaseFile, change: Mapping[str, str]) -> None:
    case = editor.held[file.case.id].record
    editor.replace(Origin(job.institution, HUB_SOURCE), file.case.id, case.model_copy(update=change))
    editor.write()
