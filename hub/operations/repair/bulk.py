"""Mending many things at once: choosing them, and working through them in short transactions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator
from sqlalchemy import ColumnElement, Table, select

from hub.operations.monitoring.health import connection_rows
from hub.records.loading import row_by_id
from hub.routing import transact
from hub.runtime.errors import NotFound, WrongState
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.bulk import among
from hub.store.ids import HubId
from hub.store.statements import AnyRow

_AT_A_TIME = 200
_REFUSALS_LISTED = 100


class Selection(BaseModel):
    """Subclasses add filters. A forgotten or misspelt one must not quietly choose everything."""

    model_config = ConfigDict(extra="forbid")
    options: ClassVar[frozenset[str]] = frozenset()
    """The fields that say what to do, and so narrow nothing."""

    ids: list[HubId] | None = Field(default=None, min_length=1, max_length=1000)
    all: bool = Field(default=False, strict=True, description="Needed if there are no `ids` and no filter.")

    @model_validator(mode="after")
    def _is_deliberate(self) -> Self:
        if not (self.all or self.model_dump(exclude={"all", *self.options}, exclude_none=True)):
            raise ValueError("give ids or a filter, or ask for all")
        return self


class Refusal(BaseModel):
    id: str
    reason: str


class Tally(BaseModel):
    matched: int = 0
    changed: int = 0
    refused: int = 0
    refusals: list[Refusal] = Field(default=[], description=f"The first {_REFUSALS_LISTED}.")

    def add(self, matched: int, done: "Done") -> None:
        self.matched += matched
        self.changed += done.changed
        self.refused += len(done.refused)
        self.refusals += [Refusal(id=row_id, reason=why) for row_id, why in done.refused.items()]
        del self.refusals[_REFUSALS_LISTED:]


@dataclass
class Done:
    changed: int = 0
    refused: dict[str, str] = field(default_factory=dict)


Action = Callable[[Unit, Sequence[AnyRow]], Done]
"""Its rows are locked."""


def one_by_one(act: Callable[[Unit, AnyRow], object]) -> Action:
    """`act` raises `WrongState`, if at all, before it writes."""

    def action(unit: Unit, rows: Sequence[AnyRow]) -> Done:
        done = Done()
        for row in rows:
            try:
                act(unit, row)
                done.changed += 1
            except WrongState as error:
                done.refused[row.id] = str(error)
        return done

    return action


def mend_one(hub: Hub, institution: str, table: Table, row_id: str, action: Action) -> Done:
    def work(unit: Unit) -> Done:
        done = action(unit, [row_by_id(unit, table, institution, row_id, lock=True)])
        if done.refused:
            raise WrongState(done.refused[row_id])
        return done

    return transact(hub, institution, work)


@dataclass(frozen=True)
class Choice:
    """The rows of a table that a selection means."""

    hub: Hub
    institution: str
    table: Table
    selection: Selection
    conditions: Sequence[ColumnElement[bool]]
    eligible: ColumnElement[bool] | None = None
    """What the action applies to. A filter passes over the rest; an id that was named is refused with a reason."""
    order: str = "seq"
    """A unique column that an index holds."""

    def mend(self, action: Action) -> Tally:
        return self.work_through(lambda ids: transact(self.hub, self.institution, partial(self._act, action, ids)))

    def work_through(self, work: Callable[[list[str]], Done]) -> Tally:
        """Each chunk is committed by itself, so an interrupted run keeps what it has done."""
        tally, unseen = Tally(), dict.fromkeys(self.selection.ids or (), "no such id, or the filter leaves it out")
        for ids in self._chunks():
            tally.add(len(ids), work(ids))
            for row_id in ids:
                unseen.pop(row_id, None)
        tally.add(0, Done(refused=unseen))
        if not tally.matched and (name := getattr(self.selection, "connection", None)):
            self._require_connection(name)
        return tally

    def _require_connection(self, name: str) -> None:
        """A misspelt name must not look like nothing to mend. One that is no longer configured still has its row."""
        configured = self.hub.config.connections.get(name)
        if configured and configured.serves(self.institution):
            return
        with self.hub.unit(self.institution) as unit:
            if name not in connection_rows(unit, self.institution):
                raise NotFound("connection: there is none of this name")

    def _act(self, action: Action, ids: list[str], unit: Unit) -> Done:
        c = self.table.c
        rows = unit.db.execute(select(self.table).where(among(c.id, ids)).order_by(c.id).with_for_update())
        return action(unit, sorted(rows, key=lambda row: getattr(row, "seq", 0)))

    def _chunks(self) -> Iterator[list[str]]:
        """In order, and only what is there at the start: the work may add rows that match."""
        c = self.table.c
        order = c[self.order]
        query = select(c.id, order).where(*self._narrowed())
        with self.hub.unit(self.institution, reporting=True) as unit:
            newest = unit.db.execute(query.order_by(order.desc()).limit(1)).first()
        if newest is None:
            return
        rest = query = query.where(order <= newest[1]).order_by(order).limit(_AT_A_TIME)
        while True:
            with self.hub.unit(self.institution, reporting=True) as unit:
                rows = unit.db.execute(rest).all()
            if not rows:
                return
            yield [row[0] for row in rows]
            rest = query.where(order > rows[-1][1])

    def _narrowed(self) -> Iterator[ColumnElement[bool]]:
        yield self.table.c.institution == self.institution
        yield from self.conditions
        if self.selection.ids:
            yield among(self.table.c.id, self.selection.ids)
        elif self.eligible is not None:
            yield self.eligible
