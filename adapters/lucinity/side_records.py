"""The records that go with a case. One that Lucinity cannot take is left out and named, and the case goes on."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from adapters.lucinity import manifest
from adapters.lucinity.calls import Call
from adapters.lucinity.client import send, send_step
from adapters.lucinity.payments import afresh
from adapters.lucinity.records import calls_for, is_lacking, step_key
from adapters.lucinity.settings import LucinitySettings
from hub.domain import Actor, Record
from hub.sdk import Context, Dossier, Finding, Refused, Stored

_MAKES_THE_RECORD = (manifest.ADD_ACTOR, manifest.ADD_ACCOUNT, manifest.ADD_TRANSACTION)
_MOST_NAMED = 100


class SideRecords:
    def __init__(self, dossier: Dossier, settings: LucinitySettings, context: Context) -> None:
        self._dossier, self._settings, self._context = dossier, settings, context
        self._notes: dict[str, str] = {}
        self._absent: set[str] = set()
        self._actors_left_out: set[str] = set()

    def has(self, stored: Stored[Record]) -> bool:
        """Whether Lucinity has some version of it, as far as is known."""
        return stored.id not in self._absent

    def note(self, stored: Stored[Record], why: str, *, is_absent: bool = False) -> None:
        self._notes[stored.id] = f"{type(stored.record).__name__.lower()} {stored.record.source_id} ({why})"
        if is_absent:
            self._absent.add(stored.id)
            if isinstance(stored.record, Actor):
                self._actors_left_out.add(stored.record.source_id)

    def notes(self, about: Iterable[Stored[Record]] | None = None) -> list[str]:
        wanted = self._notes if about is None else [stored.id for stored in about]
        return [self._notes[hub_id] for hub_id in wanted if hub_id in self._notes]

    async def upload(self, stored: Stored[Record]) -> Refused | None:
        """Returns why the record itself could not be sent. One that went in part is not linked, so it goes again."""
        if not is_lacking(stored):
            return None
        try:
            is_whole = await self._send(stored, calls_for(stored, self._dossier, self._settings))
        except Refused as error:
            is_new = stored.sent_version is None
            self.note(stored, reason(error) if is_new else f"its latest version: {reason(error)}", is_absent=is_new)
            return error
        if is_whole:
            self._context.link(stored, stored.record.source_id)
        return None

    async def send_again(self, stored: Stored[Record]) -> None:
        """For one that Lucinity says it lacks, though it was sent."""
        try:
            for call in calls_for(stored, self._dossier, self._settings):
                await send(afresh(call, self._context.id), self._settings, self._context)
        except Refused as error:
            self.note(stored, reason(error), is_absent=True)

    async def _send(self, stored: Stored[Record], calls: Sequence[Call]) -> bool:
        refused = []
        for number, call in enumerate(calls):
            try:
                if call.endpoint is not manifest.ADD_HOLDERS:
                    await send_step(call, step_key(stored, number), self._settings, self._context)
                elif lacking := await self._send_holders(call, step_key(stored, number)):
                    refused.append(f"without the holders that Lucinity lacks: {', '.join(lacking)}")
            except Refused as error:
                if call.endpoint in _MAKES_THE_RECORD:
                    raise
                refused.append(f"{call.endpoint.name}: {reason(error)}")
        if refused:
            self.note(stored, "; ".join(dict.fromkeys(refused)))
        return not refused

    async def _send_holders(self, call: Call, key: str) -> list[str]:
        """One holder that Lucinity lacks can cost the whole list. Returns those that it went without."""
        names = list(dict.fromkeys(each["id"] for each in call.body["actors"]))

        async def send_without(lacking: list[str]) -> list[str]:
            if holders := [each for each in call.body["actors"] if each["id"] not in lacking]:
                await send(replace(call, body=call.body | {"actors": holders}), self._settings, self._context)
            return lacking

        async def action() -> list[str]:
            left_out = await self._lacking(name for name in names if name in self._actors_left_out)
            try:
                return await send_without(left_out)
            except Refused:
                if (lacking := await self._lacking(names)) == left_out:
                    raise
            return await send_without(lacking)

        return await self._context.step(call.endpoint, action, key=key) or []

    async def _lacking(self, actor_ids: Iterable[str]) -> list[str]:
        """Lucinity is asked, since the institution may feed it actors directly."""
        calls = [Call(manifest.GET_ACTOR, id=name) for name in actor_ids]
        return [each.id for each in calls if (await send(each, self._settings, self._context, (404,))).status == 404]

    def finding(self, case_id: str) -> Finding | None:
        if not self._notes:
            return None
        return Finding(
            kind="left_out_of_case",
            key=case_id,
            summary="A case was opened in Lucinity without some of its records. Mend those named, and send them again.",
            details={"count": len(self._notes), "left_out": self.notes()[:_MOST_NAMED]},
            record_ids=(case_id, *list(self._notes)[:_MOST_NAMED]),
        )


def reason(error: Refused) -> str:
    """Lucinity's own words may quote a customer's data, which a finding must not hold."""
    return f"Lucinity refused it with HTTP {error.status}" if error.status else str(error)
