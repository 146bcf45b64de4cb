"""Taking a verdict back to the source of its alert."""

from dataclasses import replace

from sqlalchemy import select

from hub.config.masking import Masking
from hub.delivery.context import JobContext
from hub.delivery.handing import success_of
from hub.delivery.job import Job, Success
from hub.domain import Alert, Case, Subject, Verdict
from hub.runtime.reading import load
from hub.runtime.unit import Unit
from hub.sdk import Dossier, Feedback, NotSent
from hub.store.keys import keys_of_subject
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import alerts
from hub.verdicts.history import Given, verdicts_by_id, verdicts_on


async def send_verdict(job: Job, context: JobContext) -> Success:
    sink = context.connection.offers.verdict_sink
    if sink is None:
        return Success("skipped", "this connection takes no verdicts")
    feedback = await context.line.transact(lambda unit: _feedback(unit, job, context))
    return success_of(job, context, feedback if isinstance(feedback, NotSent) else await sink.send(feedback, context))


def _feedback(unit: Unit, job: Job, context: JobContext) -> Feedback | NotSent:
    assert job.record_id
    name, d = context.connection.name, deliveries.c
    alert = load(unit, Alert, [job.record_id], name)[job.record_id]
    standing_id = unit.db.execute(select(alerts.c.verdict_id).where(alerts.c.id == alert.id)).scalar_one()
    sent = select(d.data).where(
        d.record_id == alert.id, d.connection == name, d.kind == "verdict", d.state == "delivered"
    )
    previous_id = (unit.db.scalar(sent.order_by(d.seq.desc()).limit(1)) or {}).get("verdict_id")
    if job.data.get("again"):  # an operator says that the vendor does not have it after all
        previous_id = None
    found = verdicts_by_id(unit, [each for each in (job.data["verdict_id"], standing_id, previous_id) if each])
    given, standing = found[job.data["verdict_id"]], found[standing_id]
    verdict = with_typology(unit, name, alert.record, given)
    previous = with_typology(unit, name, alert.record, found[previous_id]) if previous_id else None
    if not (job.progress.steps or job.progress.in_doubt):
        if standing.verdict.outcome != verdict.outcome or not standing.verdict.says_the_same_as(verdict):
            return NotSent("a later verdict replaced it")
        if previous and verdict.says_the_same_as(previous):
            return NotSent("the vendor has this verdict already")
    case = load(unit, Case, [given.row.record_id]).get(given.row.record_id) if given.row.record_type == "case" else None
    dossier = context.load_unmasked_dossier(unit, [alert, case] if case else [alert])
    reported = tuple(each.verdict for each in verdicts_on(unit, [alert.id])[alert.id] if each.row.connection == name)
    on_subject = _is_about(dossier, alert.record, case.record.subject) if case and case.record.subject else True
    return _masked(Feedback(alert, verdict, dossier, previous, reported, on_subject), context.masking)


def _masked(feedback: Feedback, masking: Masking) -> Feedback:
    return replace(
        feedback,
        alert=masking.stored(feedback.alert),
        verdict=masking.value(feedback.verdict),
        dossier=masking.dossier(feedback.dossier),
        previous=feedback.previous and masking.value(feedback.previous),
        reported=tuple(map(masking.value, feedback.reported)),
    )


def with_typology(unit: Unit, source: str, alert: Alert, given: Given) -> Verdict:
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
