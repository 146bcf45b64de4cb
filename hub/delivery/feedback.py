"""Taking a verdict back to the source of its alert."""

from dataclasses import replace

from sqlalchemy import select

from hub.cases.verdict_history import RecordedVerdict, latest, verdicts_by_id, verdicts_on
from hub.config.masking import Masking
from hub.delivery.context import JobContext
from hub.delivery.job import Job, Success
from hub.delivery.services import success_of
from hub.domain import Alert, Case, Subject, Verdict
from hub.records.keys import keys_of_subject
from hub.records.loading import load
from hub.runtime.unit import Unit
from hub.sdk import Dossier, Feedback, NotSent
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import alerts


async def send_verdict(job: Job, context: JobContext) -> Success:
    sink = context.connection.offers.verdict_sink
    if sink is None:
        return Success("skipped", "this connection takes no verdicts")
    feedback = await context.client.transact(lambda unit: _feedback(unit, job, context))
    return success_of(job, context, feedback if isinstance(feedback, NotSent) else await sink.send(feedback, context))


def _feedback(unit: Unit, job: Job, context: JobContext) -> Feedback | NotSent:
    assert job.record_id
    name = context.connection.name
    alert = load(unit, Alert, [job.record_id], name)[job.record_id]
    standing_id = unit.db.execute(select(alerts.c.verdict_id).where(alerts.c.id == alert.id)).scalar_one()
    found = verdicts_by_id(unit, [job.data["verdict_id"], standing_id])
    given, standing = found[job.data["verdict_id"]], found[standing_id]
    verdict = with_typology(unit, name, alert.record, given)
    heard = [each for each in verdicts_on(unit, [alert.id])[alert.id] if each.row.connection == name]
    # With "again", an operator says that the vendor does not have it after all.
    held = None if job.data.get("again") else _held_by_vendor(unit, name, alert.id, heard)
    previous = with_typology(unit, name, alert.record, held) if held else None
    if not (job.progress.steps or job.progress.in_doubt):
        if standing.verdict.outcome != verdict.outcome or not standing.verdict.says_the_same_as(verdict):
            return NotSent("a later verdict replaced it")
        if previous and verdict.says_the_same_as(previous):
            return NotSent("the vendor has this verdict already")
    case = load(unit, Case, [given.row.record_id]).get(given.row.record_id) if given.row.record_type == "case" else None
    dossier = context.load_unmasked_dossier(unit, [alert, case] if case else [alert])
    reported = tuple(each.verdict for each in heard)
    on_subject = _is_about(dossier, alert.record, case.record.subject) if case and case.record.subject else True
    return _masked(Feedback(alert, verdict, dossier, previous, reported, on_subject), context.masking)


def _held_by_vendor(unit: Unit, connection: str, alert_id: str, heard: list[RecordedVerdict]) -> RecordedVerdict | None:
    """The last verdict that it was sent, or the one that it has replaced that with since."""
    d = deliveries.c
    sent = select(d.data, d.created_at).where(d.record_id == alert_id, d.connection == connection, d.kind == "verdict")
    last = unit.db.execute(sent.where(d.state == "delivered").order_by(d.seq.desc()).limit(1)).first()
    if last is None:
        return None
    since = latest(each for each in heard if each.row.recorded_at > last.created_at)
    return since or verdicts_by_id(unit, [last.data["verdict_id"]])[last.data["verdict_id"]]


def _masked(feedback: Feedback, masking: Masking) -> Feedback:
    return replace(
        feedback,
        alert=masking.stored(feedback.alert),
        verdict=masking.value(feedback.verdict),
        dossier=masking.dossier(feedback.dossier),
        previous=feedback.previous and masking.value(feedback.previous),
        reported=tuple(map(masking.value, feedback.reported)),
    )


def with_typology(unit: Unit, source: str, alert: Alert, given: RecordedVerdict) -> Verdict:
    """Where the case manager gave none, the source's table is asked first, and then the case manager's own."""
    verdict = given.verdict
    if verdict.outcome != "suspicious" or verdict.typology:
        return verdict
    connections = [unit.config.connections.get(name) for name in (source, given.row.connection)]
    tables = [connection.settings.typologies for connection in connections if connection]
    typology = next((table[key] for table in tables for key in (verdict.code, alert.kind) if key in table), None)
    return verdict.model_copy(update={"typology": typology})


def _is_about(dossier: Dossier, alert: Alert, case_subject: Subject) -> bool:
    subject = dossier.subject_of(alert)
    if subject is None:
        return False
    actors = (subject.actor_id, dossier.actor_id_of(case_subject))
    if all(actors):
        return actors[0] == actors[1]
    return not set(keys_of_subject(subject)).isdisjoint(keys_of_subject(case_subject))
