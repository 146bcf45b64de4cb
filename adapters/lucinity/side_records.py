"""The records that go with a case. One that Lucinity cannot take is left out and named, and the case goes on."""

from collections.abc import Iterable, Sequence

from adapters.lucinity import manifest
from adapters.lucinity.calls import Call
from adapters.lucinity.client import send, send_step
from adapters.lucinity.payments import afresh
from adapters.lucinity.records import calls_for, is_lacking, step_key
from adapters.lucinity.settings import LucinitySettings
from hub.domain import Record
from hub.sdk import Context, Dossier, Finding, Refused, Stored

_MAKES_THE_RECORD = (manifest.ADD_ACTOR, manifest.ADD_ACCOUNT, manifest.ADD_TRANSACTION)
_MOST_NAMED = 100


class SideRecords:
    def __init__(self, dossier: Dossier, settings: LucinitySettings, context: Context) -> None:
        self._dossier, self._settings, self._context = dossier, settings, context
        self._notes: dict[str, str] = {}
        self._absent: set[str] = set()

    def has(self, stored: Stored[Record]) -> bool:
        """Whether Lucinity has some version of it, as far as is known."""
        return stored.id not in self._absent

    def note(self, stored: Stored[Record], why: str, *, is_absent: bool = False) -> None:
        self._notes[stored.id] = f"{type(stored.record).__name__.lower()} {stored.record.source_id} ({why})"
        if is_absent:
            self._absent.add(stored.id)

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
                await send_step(call, step_key(stored, number), self._settings, self._context)
            except Refused as error:
                if call.endpoint in _MAKES_THE_RECORD:
                    raise
                refused.append(f"{call.endpoint.name}: {reason(error)}")
        if refused:
            self.note(stored, "; ".join(dict.fromkeys(refused)))
        return not refused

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
