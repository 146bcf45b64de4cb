"""Taking a verdict back to the source of its alert."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import select

from hub.cases.subjects import AlertSubject, CaseSubject
from hub.cases.verdict_history import RecordedVerdict, latest, verdicts_by_id, verdicts_on
from hub.config import Config, Connection
from hub.delivery import consensus
from hub.delivery.context import JobContext
from hub.delivery.job import Job, Success
from hub.delivery.services import success_of
from hub.delivery.vendor_view import VendorView, views_of
from hub.domain import Alert, Case, Record, Verdict
from hub.records.loading import load, stored_of
from hub.runtime.unit import Unit
from hub.sdk import Feedback, NotSent, Stored
from hub.store.bulk import among, id_list, rows_by, rows_with
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import alerts, cases


@dataclass(frozen=True)
class FeedbackWork:
    alert: Stored[Alert]
    case: AnyRow | None
    """The one whose verdict it is."""
    records: Sequence[Stored[Record]]
    """Both, as records."""
    view: VendorView
    verdict: Verdict
    previous: Verdict | None
    reported: Sequence[Verdict]
    is_agreed: bool = False
    """Whether it speaks for all the institutions that have a part of the alert."""


async def send_verdict(job: Job, context: JobContext) -> Success:
    sink = context.connection.offers.verdict_sink
    if sink is None:
        return Success("skipped", "this connection takes no verdicts")
    work = await context.load(load_feedback_work)
    if isinstance(work, NotSent):
        return success_of(job, context, work)
    success = success_of(job, context, await sink.send(_feedback(work, context), context))
    if work.is_agreed and success.state == "skipped":
        success.then = lambda unit: consensus.ask_next_owner(unit, context.connection, job, work.alert)
    return success


def load_feedback_work(unit: Unit, connection: Connection, jobs: Sequence[Job]) -> list[FeedbackWork | NotSent]:
    ids, name = {job.record_id for job in jobs if job.record_id}, connection.name
    found, history, last_sent = load(unit, Alert, ids, name), verdicts_on(unit, ids), _last_sent(unit, name, ids)
    query = select(alerts.c.id, alerts.c.verdict_id, alerts.c.superseded).where(among(alerts.c.id, ids))
    rows = {row.id: row for row in unit.db.execute(query)}
    verdict_ids = [job.data["verdict_id"] for job in jobs] + [row.data["verdict_id"] for row in last_sent.values()]
    known = verdicts_by_id(unit, {*verdict_ids, *(row.verdict_id for row in rows.values() if row.verdict_id)})
    case_ids = {each.row.record_id for each in known.values() if each.row.record_type == "case"}
    deciding = {row.id: row for row in rows_by(cases.c.id).run(unit.db, ids=id_list(case_ids))} if case_ids else {}
    parts = [
        (job, found[job.record_id or ""], deciding.get(known[job.data["verdict_id"]].row.record_id)) for job in jobs
    ]
    records = {job.id: _records(alert, case) for job, alert, case in parts}
    views = views_of(unit, connection, ((job.institution, records[job.id]) for job in jobs))
    shared = consensus.Networks(unit, connection, list(found.values()))
    loaded: list[FeedbackWork | NotSent] = []
    for job, alert, case in parts:
        heard = [each for each in history[alert.id] if each.row.connection == name]
        # With "again", an operator says that the vendor does not have it after all.
        held = None if job.data.get("again") else _held_by_vendor(last_sent.get(alert.id), heard, known)
        work = FeedbackWork(
            alert,
            case,
            records[job.id],
            views[job.institution],
            with_typology(unit.config, name, alert.record, known[job.data["verdict_id"]]),
            with_typology(unit.config, name, alert.record, held) if held else None,
            [each.verdict for each in heard],
        )
        is_begun = job.progress.steps or job.progress.in_doubt
        loaded.append(work if is_begun else _if_still_due(work, job, rows[alert.id], known, shared))
    return loaded


def with_typology(config: Config, source: str, alert: Alert, given: RecordedVerdict) -> Verdict:
    """Where the case manager gave none, the source's table is asked first, and then the case manager's own."""
    verdict = given.verdict
    if verdict.outcome != "suspicious" or verdict.typology:
        return verdict
    connections = [config.connections.get(name) for name in (source, given.row.connection)]
    tables = [connection.settings.typologies for connection in connections if connection]
    typology = next((table[key] for table in tables for key in (verdict.code, alert.kind) if key in table), None)
    return verdict.model_copy(update={"typology": typology})


def _if_still_due(
    work: FeedbackWork, job: Job, alert: AnyRow, known: dict[str, RecordedVerdict], shared: consensus.Networks
) -> FeedbackWork | NotSent:
    if alert.superseded:
        return NotSent("the source has since said that this alert concerns another institution")
    if alert.verdict_id is None:
        return NotSent("the alert has left the case that gave this verdict")
    if not known[alert.verdict_id].verdict.says_the_same_as(work.verdict):
        return NotSent("a later verdict replaced it")
    standing = known[alert.verdict_id]
    if work.case and standing.row.record_id == work.case.id and standing.is_under_review(work.case.reopened_at or ()):
        return NotSent("its case has been reopened, so the next verdict will be sent")
    if network := shared.of(work.alert):
        if work.verdict.outcome == "not_suspicious":
            if obstacle := network.obstacle_to_clearing(work.alert.id, is_asked=bool(job.data.get("asked"))):
                return obstacle
            work = replace(work, is_agreed=True)
        if not job.data.get("again") and network.was_cleared:
            work = replace(work, previous=Verdict(outcome="not_suspicious"))
        elif work.previous and work.previous.outcome == "not_suspicious":
            work = replace(work, previous=None)  # another institution has since replaced that label
    if work.previous and work.verdict.says_the_same_as(work.previous):
        return NotSent("the vendor has this verdict already")
    return work


def _last_sent(unit: Unit, connection: str, alert_ids: set[str]) -> dict[str, AnyRow]:
    d = rows_with(deliveries.c.record_id, alert_ids).c
    sent = select(d.record_id, d.data, d.created_at).where(d.connection == connection)
    return {
        row.record_id: row
        for row in unit.db.execute(sent.where(d.kind == "verdict", d.state == "delivered").order_by(d.seq))
    }


def _held_by_vendor(
    last_sent: AnyRow | None, heard: Sequence[RecordedVerdict], known: dict[str, RecordedVerdict]
) -> RecordedVerdict | None:
    """The last verdict that it was sent, or the one that it has replaced that with since."""
    if last_sent is None:
        return None
    since = latest(each for each in heard if each.row.recorded_at > last_sent.created_at)
    return since or known[last_sent.data["verdict_id"]]


def _records(alert: Stored[Alert], case: AnyRow | None) -> list[Stored[Record]]:
    return [alert, stored_of(Case, case)] if case else [alert]


def _feedback(work: FeedbackWork, context: JobContext) -> Feedback:
    view, records = work.view, work.records
    context.note_shown(view, records)
    on_case_subject = True
    if work.case and work.case.data.get("subject"):
        customer = AlertSubject(work.case.kind, view.resolver.resolve(work.alert).subject, False, None)
        on_case_subject = customer.may_stay_in(replace(CaseSubject.of(work.case), payment=None))
    verdict, previous = view.verdict(work.verdict), work.previous and view.verdict(work.previous)
    reported = tuple(map(view.verdict, work.reported))
    return Feedback(view.record(work.alert), verdict, view.dossier(records), previous, reported, on_case_subject)
