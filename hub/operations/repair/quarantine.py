"""Items of messages and rows of files that could not be read."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, select, update

from hub.access.roles import Principal
from hub.audit import trail
from hub.domain.base import Id
from hub.domain.periods import Since, Until
from hub.operations.queries.filters import Paging
from hub.operations.queries.paging import page
from hub.operations.repair.bulk import Action, Choice, Selection, Tally, mend_one, one_by_one
from hub.records.loading import row_by_id
from hub.runtime.errors import WrongState
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.ids import HubId
from hub.store.statements import AnyRow
from hub.store.tables.flow import quarantine

State = Literal["open", "resolved", "discarded"]

_q = quarantine.c


class QuarantineEntry(BaseModel):
    id: str
    connection: str | None = Field(description="Null for a row of an imported file.")
    message_id: str
    place: str = Field(description="Where in the message or file.")
    reason: str
    state: State
    created_at: datetime


class QuarantineFilter(BaseModel):
    connection: Id | None = None
    message_id: HubId | None = None
    since: Since | None = None
    until: Until | None = None

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        for name in ("connection", "message_id", "state"):
            if value := getattr(self, name, None):
                yield _q[name] == value
        if self.since:
            yield _q.created_at >= self.since
        if self.until:
            yield _q.created_at < self.until


class QuarantineQuery(QuarantineFilter, Paging):
    state: State | None = None


class QuarantineSelection(QuarantineFilter, Selection):
    def choice(self, hub: Hub, caller: Principal) -> Choice:
        return Choice(hub, caller.institution, quarantine, self, list(self.conditions()), _q.state == "open")


def find(hub: Hub, caller: Principal, wanted: QuarantineQuery) -> tuple[list[QuarantineEntry], str | None]:
    with hub.unit(caller.institution, reporting=True) as unit:
        query = select(quarantine).where(_q.institution == caller.institution, *wanted.conditions())
        rows, cursor = page(unit, query, _q.seq, wanted.request)
    return [QuarantineEntry(**row._asdict()) for row in rows], cursor


def get(hub: Hub, caller: Principal, entry_id: str) -> QuarantineEntry:
    with hub.unit(caller.institution) as unit:
        return QuarantineEntry(**row_by_id(unit, quarantine, caller.institution, entry_id)._asdict())


def discard_one(hub: Hub, caller: Principal, entry_id: str) -> None:
    mend_one(hub, caller.institution, quarantine, entry_id, _discarding(caller))


def discard_all(hub: Hub, caller: Principal, chosen: QuarantineSelection) -> Tally:
    return chosen.choice(hub, caller).mend(_discarding(caller))


def _discarding(caller: Principal) -> Action:
    def act(unit: Unit, row: AnyRow) -> None:
        if row.state != "open":
            raise WrongState(f"this entry is {row.state} already")
        unit.db.execute(update(quarantine).where(_q.id == row.id).values(state="discarded"))
        trail.record(unit, row.institution, caller.name, "quarantine.discarded", row.id)

    return one_by_one(act)
