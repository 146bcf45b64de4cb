"""Bringing quarantine entries up to date when their message or file is read again."""

from collections.abc import Collection, Iterable

from sqlalchemy import select, update

from hub.runtime.unit import Unit
from hub.sdk import Rejected
from hub.store.bulk import among, storable, update_all
from hub.store.tables.flow import quarantine

_q = quarantine.c


class Rereading:
    """Tell it of all that is rejected this time. What it is not told of has passed."""

    def __init__(self, unit: Unit, message_ids: Collection[str]) -> None:
        unresolved = select(_q.place, _q.id).where(among(_q.message_id, message_ids), _q.state != "resolved")
        self._entries: dict[str, str] = {row.place: row.id for row in unit.db.execute(unresolved)}
        self._reasons: dict[str, str] = {}

    @property
    def has_entries(self) -> bool:
        return bool(self._entries)

    def is_known(self, item: Rejected) -> bool:
        return storable(item.place) in self._entries

    def note(self, rejected: Iterable[Rejected]) -> None:
        for item in filter(self.is_known, rejected):
            self._reasons.setdefault(self._entries[storable(item.place)], storable(item.reason))

    def note_total_failure(self, reason: str) -> None:
        """None of the parts has passed, though none is named."""
        self._reasons = dict.fromkeys(self._entries.values(), storable(reason))

    def finish(self, unit: Unit) -> int:
        """Once all that passed is stored. Returns how many entries that resolves."""
        update_all(unit.db, quarantine, [{"id": entry, "reason": why} for entry, why in self._reasons.items()])
        if passed := set(self._entries.values()) - self._reasons.keys():
            unit.db.execute(update(quarantine).where(among(_q.id, passed)).values(state="resolved"))
        return len(passed)
