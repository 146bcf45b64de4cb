"""Reports that wait for the alert or case that they are about."""

from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, delete, select

from hub.access.roles import Principal
from hub.audit import trail
from hub.domain.base import Id
from hub.domain.periods import Since, Until
from hub.operations.queries.filters import Paging
from hub.operations.queries.paging import page
from hub.operations.repair.bulk import Choice, Selection, Tally, one_by_one
from hub.records.loading import row_by_id
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.statements import AnyRow
from hub.store.tables.flow import parked


class ParkedReport(BaseModel):
    id: str
    connection: str
    kind: str
    waits_for: str = Field(description="The vendor's id of the alert, case or payment that it is about.")
    message_id: str | None
    created_at: datetime
    due_at: datetime = Field(description="When it is next tried.")


class ParkedFilter(BaseModel):
    connection: Id | None = None
    since: Since | None = None
    until: Until | None = None

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        if self.connection:
            yield parked.c.connection == self.connection
        if self.since:
            yield parked.c.created_at >= self.since
        if self.until:
            yield parked.c.created_at < self.until


class ParkedQuery(ParkedFilter, Paging):
    pass


class ParkedSelection(ParkedFilter, Selection):
    pass


def find(hub: Hub, caller: Principal, wanted: ParkedQuery) -> tuple[list[ParkedReport], str | None]:
    query = select(parked).where(parked.c.institution == caller.institution, *wanted.conditions())
    with hub.unit(caller.institution, reporting=True) as unit:
        rows, cursor = page(unit, query, parked.c.id, wanted.request)
    return [ParkedReport(**row._asdict()) for row in rows], cursor


def discard_one(hub: Hub, caller: Principal, report_id: str) -> ParkedReport:
    with hub.unit(caller.institution) as unit:
        row = row_by_id(unit, parked, caller.institution, report_id, lock=True)
        _discard(unit, caller, row)
    return ParkedReport(**row._asdict())


def discard_all(hub: Hub, caller: Principal, chosen: ParkedSelection) -> Tally:
    choice = Choice(hub, caller.institution, parked, chosen, list(chosen.conditions()), order="id")
    return choice.mend(one_by_one(lambda unit, row: _discard(unit, caller, row)))


def _discard(unit: Unit, caller: Principal, row: AnyRow) -> None:
    unit.db.execute(delete(parked).where(parked.c.id == row.id))
    details = {"connection": row.connection, "kind": row.kind, "message": row.message_id}
    trail.record(unit, row.institution, caller.name, "parked.discarded", row.id, details)
