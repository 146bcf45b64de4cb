"""The filters of each list of records, as query parameters and as SQL."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Boolean, ColumnElement, Table, literal_column, or_

from hub.domain import AlertKind, CaseKind, Outcome, RecordType, normalise_account_number
from hub.domain.base import Id, Moment, Score
from hub.operations.queries.paging import Order, PageRequest
from hub.records.keys import number_key
from hub.records.loading import ids_naming, possible_ids
from hub.runtime.unit import Unit
from hub.store.bulk import among
from hub.store.tables.listing import AWAITS_VERDICT, UNROUTED
from hub.store.tables.records import RECORD_TABLES, cases


def is_overdue(unit: Unit, institution: str) -> ColumnElement[bool]:
    days = min(unit.config.institutions[institution].case_due_days, 36_500)
    return (cases.c.created_at < unit.now - timedelta(days=days)) & literal_column(f"({AWAITS_VERDICT})", Boolean)


def is_unrouted() -> ColumnElement[bool]:
    return literal_column(UNROUTED, Boolean)


class Paging(BaseModel):
    """An unknown parameter is refused: a misspelt filter must not quietly return everything."""

    model_config = ConfigDict(extra="forbid")

    limit: int = Field(default=100, ge=1, le=1000)
    cursor: str | None = Field(default=None, max_length=100)

    @property
    def request(self) -> PageRequest:
        return PageRequest(self.limit, self.cursor)


class RecordFilter(Paging):
    source: Id | None = None
    source_id: Id | None = None
    since: Moment | None = Field(default=None, description="First received at or after this time.")
    until: Moment | None = Field(default=None, description="First received before this time.")

    def conditions(self, unit: Unit, institution: str, record_type: RecordType) -> Iterator[ColumnElement[bool]]:
        table = RECORD_TABLES[record_type]
        yield table.c.institution == institution
        if self.source_id:
            yield among(table.c.id, possible_ids(unit, institution, record_type, self.source_id))
        if self.since:
            yield table.c.created_at >= self.since
        if self.until:
            yield table.c.created_at < self.until
        for name in ("source", "kind", "status", "outcome", "connection"):
            if value := getattr(self, name, None):
                yield table.c[name] == value
        for key in self._keys():
            yield table.c.id.in_(ids_naming(institution, record_type, [key]))
        yield from self._more(table)

    def order(self, table: Table) -> Order | tuple[Order, ...]:
        """A range of time is read from the index of times, so that it costs the same however long ago it lies."""
        return (table.c.created_at, table.c.seq) if self.since or self.until else table.c.seq

    def _keys(self) -> Iterator[str]:
        for name in ("actor", "account", "transaction"):
            if source_id := getattr(self, f"{name}_id", None):
                yield f"{name}:{source_id}"
        if number := getattr(self, "account_number", None):
            yield number_key(number)

    def _more(self, table: Table) -> Iterator[ColumnElement[bool]]:
        return iter(())


class AccountFilter(RecordFilter):
    actor_id: Id | None = Field(default=None, description="The `source_id` of a holder.")
    account_number: Id | None = None


class TransactionFilter(RecordFilter):
    account_number: Id | None = Field(default=None, description="The debtor's or the creditor's.")
    uetr: Id | None = None

    def _keys(self) -> Iterator[str]:
        return iter(())

    def _more(self, table: Table) -> Iterator[ColumnElement[bool]]:
        if self.account_number:
            number = normalise_account_number(self.account_number)
            yield or_(table.c.debtor_number == number, table.c.creditor_number == number)
        if self.uetr:
            yield table.c.uetr == self.uetr.lower()


class _AboutSubject(RecordFilter):
    actor_id: Id | None = Field(default=None, description="The `source_id` of an actor that it names.")
    account_id: Id | None = Field(default=None, description="The `source_id` of an account that it names.")
    account_number: Id | None = None
    outcome: Outcome | None = None


class AlertFilter(_AboutSubject):
    transaction_id: Id | None = Field(default=None, description="The `source_id` of a payment that it names.")
    kind: AlertKind | None = None
    min_score: Score | None = None
    decided: bool | None = None
    routed: bool | None = Field(default=None, description="False lists those that no route took, or that faulted.")

    def _more(self, table: Table) -> Iterator[ColumnElement[bool]]:
        if self.min_score is not None:
            yield table.c.score >= self.min_score
        if self.decided is not None:
            yield table.c.outcome.is_not(None) if self.decided else table.c.outcome.is_(None)
        if self.routed:
            yield table.c.routing == "routed"
        elif self.routed is False:
            yield is_unrouted()


class CaseFilter(_AboutSubject):
    kind: CaseKind | None = None
    status: Literal["open", "closed"] | None = None
    connection: Id | None = None
    overdue: bool | None = Field(default=None, description="Open with no verdict, past `case_due_days`.")

    def conditions(self, unit: Unit, institution: str, record_type: RecordType) -> Iterator[ColumnElement[bool]]:
        yield from super().conditions(unit, institution, record_type)
        if self.overdue is not None:
            yield is_overdue(unit, institution) if self.overdue else ~is_overdue(unit, institution)


FILTERS: dict[RecordType, type[RecordFilter]] = {
    "actor": RecordFilter,
    "account": AccountFilter,
    "transaction": TransactionFilter,
    "alert": AlertFilter,
    "case": CaseFilter,
}
