"""Opens a case: actors, accounts, payments, each observation and its actors, and last the case itself.

Lucinity can open a case in the same call as an observation, but not for `ALERT_AML`, the one type that it takes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from adapters.lucinity import manifest, observations, wire
from adapters.lucinity.calls import Call
from adapters.lucinity.client import send
from adapters.lucinity.ids import observation_id, payment_id
from adapters.lucinity.settings import LucinitySettings
from adapters.lucinity.side_records import SideRecords
from adapters.lucinity.subjects import actors_of, focal_actor_id, records_of, subjects_of, subjects_of_case
from hub.domain import Actor, Alert, Record
from hub.sdk import CaseFile, Context, MissingField, Refused, Stored, Uncertain


async def open_case(settings: LucinitySettings, file: CaseFile, context: Context) -> str:
    dossier, subjects = file.dossier, subjects_of_case(file)
    sides = SideRecords(dossier, settings, context)
    chain = _Chain(file, focal_actor_id(subjects, dossier), sides, settings, context)
    focal = await chain.send_focal_actor()
    for stored in records_of(file.alerts, subjects, dossier):
        if stored is not focal:
            await sides.upload(stored)
    observation_ids = [await chain.observe(alert) for alert in file.alerts]
    # No crash may send an observation again once it is in a case: its `caseId` is the only proof of that case.
    await context.commit()

    actor_ids = [chain.focal_id, *(each.record.source_id for each in chain.connected(actors_of(subjects, dossier)))]
    body = observations.case(file, observation_ids, actor_ids, sides.notes(), settings.focal_actor_type)

    async def create() -> str:
        return (await send(Call(manifest.CREATE_CASE, body), settings, context)).parse(wire.CaseCreated).case_id

    lookup = partial(_case_of, observation_ids[0], settings, context) if observation_ids else None
    case_id = await context.step(manifest.CREATE_CASE, create, lookup=lookup)
    if finding := sides.finding(file.case.id):
        context.report(finding)
    return case_id


@dataclass(frozen=True)
class _Chain:
    """The calls before the case. A step's result is what it left out, so that a later attempt knows that too."""

    file: CaseFile
    focal_id: str
    sides: SideRecords
    settings: LucinitySettings
    context: Context

    async def send_focal_actor(self) -> Stored[Actor] | None:
        """The one record that a case cannot do without. The institution may feed it to Lucinity directly."""
        held = self.file.dossier.actors.get(self.focal_id)
        failure = await self.sides.upload(held) if held else None
        if held is None or not self.sides.has(held):
            call = Call(manifest.GET_ACTOR, id=self.focal_id)
            if (await send(call, self.settings, self.context, accept=(404,))).status == 404:
                raise failure or MissingField("actor", f"neither the hub nor Lucinity has actor {self.focal_id}")
        return held

    def connected(self, actors: Sequence[Stored[Actor]]) -> list[Stored[Actor]]:
        return [each for each in actors if each.record.source_id != self.focal_id and self.sides.has(each)]

    async def observe(self, alert: Stored[Alert]) -> str:
        dossier, name = self.file.dossier, observation_id(self.file.case.id, alert.id)
        actors = actors_of(subjects_of(alert.record, dossier), dossier)
        observations.own_fields(alert, self.sides)
        add = partial(self._add_observation, name, alert)
        lacking = await self.context.step(manifest.ADD_OBSERVATION, add, key=alert.id) or []
        attach = partial(self._add_actors, name, self.connected(actors))
        lacking = lacking + (await self.context.step(manifest.ADD_OBSERVATION_ACTORS, attach, key=alert.id) or [])
        named: list[Stored[Record]] = [*dossier.payments_of(alert.record), *actors]
        self._leave_out([each for each in named if each.id in lacking])
        self.context.link(alert, name)
        return name

    async def _add_observation(self, name: str, alert: Stored[Alert]) -> list[str]:
        """A 200 can still say that it is unusable. A payment that Lucinity lacks is sent again, and then left out."""
        payments = {each.record.source_id: each for each in self.file.dossier.payments_of(alert.record)}
        sent_again: set[str] = set()
        while (missing := await self._post_observation(name, alert)) is not None:
            named = {payment_id(each.id or "") for each in missing}
            lacking = [stored for key, stored in payments.items() if key in named and self.sides.has(stored)]
            if not lacking:
                said = ", ".join(f"{each.type} {each.id}" for each in missing)
                raise Refused(f"Lucinity could not finalize the observation; it lacks: {said or 'it does not say'}")
            self._leave_out([each for each in lacking if each.id in sent_again])
            for stored in (each for each in lacking if each.id not in sent_again):
                await self.sides.send_again(stored)
                sent_again.add(stored.id)
        return [each.id for each in payments.values() if each.id in sent_again and not self.sides.has(each)]

    async def _post_observation(self, name: str, alert: Stored[Alert]) -> list[wire.MissingReference] | None:
        """What kept it from being finalized, if anything did. A reply that is no JSON object tells of no failure."""
        dossier = self.file.dossier
        records = records_of([alert], subjects_of(alert.record, dossier), dossier)
        body = observations.observation(name, alert, dossier, self.sides, records)
        reply = await send(Call(manifest.ADD_OBSERVATION, body), self.settings, self.context)
        if not reply.body.lstrip().startswith(b"{"):
            return None
        failures = reply.parse(wire.ObservationAdded).observation_failed_finalization or ()
        return next((each.missing_references or [] for each in failures if each.observation_id in (None, name)), None)

    async def _add_actors(self, name: str, connected: Sequence[Stored[Actor]]) -> list[str]:
        """If Lucinity refuses them together, they go one by one."""

        async def attach(*actor_ids: str) -> None:
            actors = [{"actorId": each, "primary": each == self.focal_id} for each in actor_ids]
            await send(Call(manifest.ADD_OBSERVATION_ACTORS, actors, name), self.settings, self.context)

        try:
            await attach(self.focal_id, *(each.record.source_id for each in connected))
            return []
        except Refused:
            if not connected:
                raise
        await attach(self.focal_id)
        refused = []
        for actor in connected:
            try:
                await attach(self.focal_id, actor.record.source_id)
            except Refused:
                refused.append(actor.id)
        return refused

    def _leave_out(self, records: Sequence[Stored[Record]]) -> None:
        for stored in filter(self.sides.has, records):
            self.sides.note(stored, "Lucinity does not have it, though it was sent", is_absent=True)


async def _case_of(observation: str, settings: LucinitySettings, context: Context) -> str | None:
    try:
        reply = await send(Call(manifest.GET_OBSERVATION, id=observation), settings, context)
    except Refused as error:  # not being shown the observation is no proof that it has no case
        raise Uncertain(f"create_case may have happened, and its observation cannot be read: {error}") from None
    return reply.parse(wire.Placement).case_id or None
