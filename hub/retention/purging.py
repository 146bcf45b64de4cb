"""Emptying old messages and deliveries of their payloads. The rows stay, and records are never touched.

Ids are in order of time, so a mark moves through each table once. A row that has to be kept when the mark passes
is noted as deferred, and looked at again from time to time.
"""

import time
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from sqlalchemy import Table, delete, null, select, update
from sqlalchemy.dialects.postgresql import insert

from hub.audit import trail
from hub.retention import exemptions
from hub.retention.holds import lock_retention
from hub.routing.isolation import for_each
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.bulk import among
from hub.store.database import EVERY_INSTITUTION
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries, delivery_calls
from hub.store.tables.flow import messages
from hub.store.tables.imports import file_chunks
from hub.store.tables.security import purge_deferrals, purge_marks

BATCH = 1000

_LOOK_AGAIN = timedelta(hours=1)
_EXEMPT_SECONDS = 60


def purge(hub: Hub, now: datetime | None = None) -> None:
    periods = hub.config.hub.retention
    for table, aged_from, payloads, days in (
        (messages, "received_at", ("body",), periods.messages_days),
        (deliveries, "finished_at", ("log", "params", "steps", "result"), periods.deliveries_days),
    ):
        if days:
            _Sweep(table, aged_from, payloads, now or datetime.now(UTC), timedelta(days=days)).run(hub)


@dataclass
class _Sweep:
    table: Table
    aged_from: str
    payloads: tuple[str, ...]
    now: datetime
    period: timedelta
    _exempt: dict[str, tuple[float, object, set[str]]] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return str(self.table.name)

    def run(self, hub: Hub) -> None:
        is_more = True
        while is_more:
            with hub.unit(EVERY_INSTITUTION) as unit:
                lock_retention(unit)
                rows = self._take_fresh(unit) or self._take_deferred(unit)
                if is_more := bool(rows):
                    self._purge_or_defer(hub, unit, rows)

    def _take_fresh(self, unit: Unit) -> list[AnyRow]:
        c, kind = self.table.c, self.kind
        aged = select(c.id, c.institution).where(c.id < _first_id_at(self.now - self.period))
        if mark := unit.db.scalar(select(purge_marks.c.last_id).where(purge_marks.c.kind == kind)):
            aged = aged.where(c.id > mark)
        if rows := list(unit.db.execute(aged.order_by(c.id).limit(BATCH))):
            moved = {"last_id": rows[-1].id}
            first = insert(purge_marks).values(kind=kind, **moved)
            unit.db.execute(first.on_conflict_do_update(index_elements=["kind"], set_=moved))
        return rows

    def _take_deferred(self, unit: Unit) -> list[AnyRow]:
        c = purge_deferrals.c
        due = select(c.id).where(c.kind == self.kind, c.due_at <= self.now).order_by(c.due_at).limit(BATCH)
        taken = delete(purge_deferrals).where(c.kind == self.kind, among(c.id, unit.db.scalars(due)))
        return list(unit.db.execute(taken.returning(c.id, c.institution)))

    def _purge_or_defer(self, hub: Hub, unit: Unit, rows: list[AnyRow]) -> None:
        # Of an institution that has left the configuration, nobody can place a hold, so all is kept.
        kept: dict[str, set[str]] = {}

        def find_kept(institution: str) -> None:
            with unit.db.begin_nested():  # and so is all of an institution for which this fails
                kept[institution] = self._kept(unit, institution)

        known = {row.institution for row in rows}.intersection(unit.config.institutions)
        for_each(hub, "purge", ((name, name) for name in sorted(known)), find_kept)
        purged = self._empty(
            unit, {row.id for row in rows if row.institution in kept and row.id not in kept[row.institution]}
        )
        due_at = self.now + min(_LOOK_AGAIN, self.period + timedelta(seconds=1))
        for row in rows:
            if row.id not in purged:
                unit.add(purge_deferrals, {"kind": self.kind, **row._asdict(), "due_at": due_at})
        for institution, count in Counter(row.institution for row in rows if row.id in purged).items():
            details = {self.kind: count, "before": self.now - self.period}
            trail.record(unit, institution, "hub", "retention.purged", None, details)

    def _kept(self, unit: Unit, institution: str) -> set[str]:
        """It costs much to find, and serves for a minute, or until a legal hold is placed or lifted."""
        holds = exemptions.standing_holds(unit, institution)
        expires_at, known_holds, kept = self._exempt.get(institution, (0, None, set()))
        if time.monotonic() >= expires_at or holds != known_holds:
            kept = exemptions.in_use(unit, institution) | exemptions.under_hold(unit, institution)
            self._exempt[institution] = time.monotonic() + _EXEMPT_SECONDS, holds, kept
        return kept

    def _empty(self, unit: Unit, ids: Collection[str]) -> set[str]:
        c = self.table.c
        aged = update(self.table).where(among(c.id, ids), c[self.aged_from] < self.now - self.period)
        purged = set(unit.db.scalars(aged.values(dict.fromkeys(self.payloads, null())).returning(c.id)))
        if self.table is messages:
            unit.db.execute(delete(file_chunks).where(among(file_chunks.c.message_id, purged)))
        else:
            unit.db.execute(delete(delivery_calls).where(among(delivery_calls.c.delivery_id, purged)))
        return purged


def _first_id_at(moment: datetime) -> str:
    """No id from `new_id` at or after this time is lower."""
    clock = f"{max(0, int(moment.timestamp() * 1000)):012x}"
    return f"{clock[:8]}-{clock[8:]}-0000-0000-000000000000"
