"""Opens a case: actors, accounts, payments, each observation and its actors, and last the case itself.

Lucinity can open a case in the same call as an observation, but not for `ALERT_AML`, the one type that it takes.
"""

from collections.abc import Sequence
from functools import partial

from adapters.lucinity import manifest, observations, wire
from adapters.lucinity.calls import Call
from adapters.lucinity.client import send, send_step
from adapters.lucinity.ids import observation_id
from adapters.lucinity.records import calls_for, is_lacking, upload
from adapters.lucinity.settings import LucinitySettings
from hub.domain import Alert, Record, Subject
from hub.sdk import CaseFile, Context, Dossier, MissingField, Refused, Stored, Uncertain


async def open_case(settings: LucinitySettings, file: CaseFile, context: Context) -> str:
    dossier = file.dossier
    subjects = _subjects(file)
    uploads = [(each, calls_for(each, dossier, settings)) for each in _records(file, subjects) if is_lacking(each)]
    bodies = [observations.observation(observation_id(file.case.id, one.id), one, dossier) for one in file.alerts]
    focal = await _focal_actor(subjects, dossier, settings, context)

    for stored, calls in uploads:
        await upload(stored, calls, settings, context)
    for alert, body in zip(file.alerts, bodies, strict=True):
        add = partial(_add_observation, Call(manifest.ADD_OBSERVATION, body), settings, context)
        await context.step(manifest.ADD_OBSERVATION, add, key=alert.id)
        actor_ids = _actor_ids(focal, _subjects_of(alert.record, dossier), dossier)
        actors = [{"actorId": actor_id, "primary": actor_id == actor_ids[0]} for actor_id in actor_ids]
        await send_step(Call(manifest.ADD_OBSERVATION_ACTORS, actors, body["id"]), alert.id, settings, context)
        context.link(alert, body["id"])
    # No crash may send an observation again once it is in a case: its `caseId` is the only proof of that case.
    await context.commit()

    observation_ids = [body["id"] for body in bodies]
    call = Call(manifest.CREATE_CASE, observations.case(file, observation_ids, _actor_ids(focal, subjects, dossier)))

    async def create() -> str:
        return (await send(call, settings, context)).parse(wire.CaseCreated).case_id

    lookup = partial(_case_of, observation_ids[0], settings, context) if observation_ids else None
    return await context.step(manifest.CREATE_CASE, create, lookup=lookup)


def _subjects(file: CaseFile) -> list[Subject]:
    own = [file.case.record.subject] if file.case.record.subject else []
    return own + [subject for alert in file.alerts for subject in _subjects_of(alert.record, file.dossier)]


def _subjects_of(alert: Alert, dossier: Dossier) -> list[Subject]:
    """Those that the alert names, then the institution's sides of its payments, which stand in if none is primary."""
    sides = [
        Subject(
            role="related" if alert.primary_subject else "primary", actor_id=leg.actor_id, account_id=leg.account_id
        )
        for payment in dossier.payments_of(alert)
        for leg in dossier.legs(payment.record)
    ]
    return [*alert.subjects, *sides]


def _records(file: CaseFile, subjects: Sequence[Subject]) -> list[Stored[Record]]:
    """What the analyst needs to see, each once. A payment between other banks has no account to be booked on."""
    dossier = file.dossier
    accounts = [account for subject in subjects if (account := dossier.account_of(subject))]
    holders = [dossier.actors.get(holder.actor_id) for account in accounts for holder in account.record.holders]
    payments = [one for alert in file.alerts for one in dossier.payments_of(alert.record) if dossier.legs(one.record)]
    wanted: list[Stored[Record] | None] = [*map(dossier.actor_of, subjects), *holders, *accounts, *payments]
    return list({stored.id: stored for stored in wanted if stored}.values())


def _actor_ids(focal: str, subjects: Sequence[Subject], dossier: Dossier) -> list[str]:
    """The case's subject first. An actor that the hub has never seen cannot be sent, and so cannot be attached."""
    known = [actor.record.source_id for subject in subjects if (actor := dossier.actor_of(subject))]
    return list(dict.fromkeys([focal, *known]))


async def _focal_actor(
    subjects: Sequence[Subject], dossier: Dossier, settings: LucinitySettings, context: Context
) -> str:
    """An alert with no primary subject, as on a network, is filed under the first customer in it, a victim last."""
    primary = [subject for subject in subjects if subject.role == "primary"]
    candidates = primary or sorted(subjects, key=lambda subject: subject.role == "victim")
    actor_id = next(filter(None, map(dossier.actor_id_of, candidates)), None)
    if actor_id is None:
        raise MissingField("subjects.actor_id", "Lucinity reviews an actor: name one, or send the subject's account")
    if actor_id not in dossier.actors:  # the institution may feed its customers to Lucinity directly
        reply = await send(Call(manifest.GET_ACTOR, id=actor_id), settings, context, accept=(404,))
        if reply.status == 404:
            raise MissingField("actor", f"neither the hub nor Lucinity has actor {actor_id}")
    return actor_id


async def _add_observation(call: Call, settings: LucinitySettings, context: Context) -> None:
    """A 200 can still say that the observation is unusable."""
    added = (await send(call, settings, context)).parse(wire.ObservationAdded)
    for failure in added.observation_failed_finalization or ():
        if failure.observation_id in (None, call.body["id"]):
            lacking = ", ".join(f"{each.type} {each.id}" for each in failure.missing_references or ())
            raise Refused(f"Lucinity could not finalize the observation; it lacks: {lacking or 'it does not say'}")


async def _case_of(observation: str, settings: LucinitySettings, context: Context) -> str | None:
    try:
        reply = await send(Call(manifest.GET_OBSERVATION, id=observation), settings, context)
    except Refused as error:  # not being shown the observation is no proof that it has no case
        raise Uncertain(f"create_case may have happened, and its observation cannot be read: {error}") from None
    return reply.parse(wire.Placement).case_id or None
