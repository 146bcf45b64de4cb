"""Who may send a leg's one label, when a verdict and a command can run at the same instant.

Memory has no compare-and-set. So each commits a claim under a key of its own, and only then reads the others': of two
that overlap, at least one sees the other and steps back.
"""

import uuid
from dataclasses import dataclass
from typing import Literal
from urllib.parse import quote

from adapters.thredd.payments import Fields
from hub.sdk import Context, NotYet

_LONGEST_PAUSE_MS = 4000


@dataclass(frozen=True)
class Claims:
    leg_id: str
    context: Context

    async def rival(self) -> Fields | None:
        """The claim of other work, with the label's `type` and its `state`."""
        held = await self.context.recall_all(self._prefix)
        rivals = [claim for key, claim in held.items() if key != self._own]
        return max(rivals, key=lambda claim: claim["state"] == "arrived", default=None)

    async def has_arrived(self) -> bool:
        """Whether Thredd has a label, from this work or any other."""
        return any(claim["state"] == "arrived" for claim in (await self.context.recall_all(self._prefix)).values())

    async def is_won(self) -> bool:
        own = await self.context.recall(self._own)
        return own is not None and own["state"] != "wanted"

    async def contest(self, return_type: str) -> None:
        """Both may step back, so each pauses for a time of its own."""
        self.note(return_type, "wanted")
        await self.context.commit()
        if await self.rival():
            self.withdraw()
            pause = 1 + uuid.UUID(self.context.id).int % _LONGEST_PAUSE_MS / 1000
            raise NotYet("other work is labelling this payment", pause)
        self.note(return_type, "sending")

    def note(self, return_type: str, state: Literal["wanted", "sending", "arrived"]) -> None:
        self.context.remember(self._own, {"type": return_type, "state": state})

    def withdraw(self) -> None:
        self.context.remember(self._own, None)

    @property
    def _prefix(self) -> str:
        return f"label:{quote(self.leg_id, safe='')}:"

    @property
    def _own(self) -> str:
        return self._prefix + self.context.id
