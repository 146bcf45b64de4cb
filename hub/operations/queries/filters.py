"""The filters of each list of records, as query parameters and as SQL."""

from collections.abc import Collection, Iterator, Sequence
from datetime import timedelta
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Boolean, ColumnElement, CompoundSelect, Table, literal_column, or_, select, union

from hub.cases.states import State
from hub.domain import AlertKind, CaseKind, Outcome, RecordType, Transaction, normalise_account_number
from hub.domain.base import Id, Score
from hub.domain.periods import Since, Until
from hub.operations.queries.paging import Order, PageRequest, Sieve
from hub.records.holdings import Named, accounts_held_by, accounts_numbered, may_be_payment_of, naming
from hub.records.links import linked_to, number_ids
from hub.records.loading import possible_ids, stored_of
from hub.runtime.unit import Unit
from hub.store.bulk import among
from hub.store.statements import AnyRow
from hub.store.tables.listing import AWAITS_VERDICT, UNROUTED
from hub.store.tables.records import RECORD_TABLES, SUBJECT_COLUMNS, case_alerts, cases

_EITHER_ID = "Its hub id, or a `source_id`, which stands for the record of each source that has it."


def cases_about(ids: Collection[str]) -> CompoundSelect[Any]:
    """A query for the cases whose subject, or the subject of one of whose alerts, is among these."""
    case, member = cases.alias().c, case_alerts.c
    about = linked_to(ids, ["subject"])
    by_alert = select(member.case_id).where(member.alert_id.in_(about))
    by_subject = [select(case.id).where(among(case[name], ids)) for name in SUBJECT_COLUMNS]
    return union(about, by_alert, *by_subject)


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
    since: Since | None = Field(default=None, description="First received at or after this time.")
    until: Until | None = Field(default=None, description="First received before this time.")

    def conditions(self, unit: Unit, institution: str, record_type: RecordType) -> Iterator[ColumnElement[bool]]:
        table = RECORD_TABLES[record_type]
        yield table.c.institution == institution
        if self.source_id:
            yield among(table.c.id, possible_ids(unit, institution, record_type, self.source_id))
        if self.since:
            yield table.c.created_at >= self.since
        if self.until:
            yield table.c.created_at < self.until
        for name in ("source", "kind", "status", "state", "outcome", "connection"):
            if value := getattr(self, name, None):
                yield table.c[name] == value
        yield from self._more(unit, institution, table)

    def order(self, table: Table) -> Order | tuple[Order, ...]:
        """A range of time is read from the index of times, so that it costs the same however long ago it lies."""
        return (table.c.created_at, table.c.seq) if self.since or self.until else table.c.seq

    def sieve(self, unit: Unit, institution: str) -> Sieve | None:
        return None

    def _more(self, unit: Unit, institution: str, table: Table) -> Iterator[ColumnElement[bool]]:
        return iter(())

    def _named(self, unit: Unit, institution: str) -> list[Named]:
        types: tuple[RecordType, ...] = ("actor", "account", "transaction")
        return [
            Named.by(unit, institution, each, given) for each in types if (given := getattr(self, f"{each}_id", None))
        ]


class AccountFilter(RecordFilter):
    actor_id: Id | None = Field(default=None, description=f"A holder. {_EITHER_ID}")
    account_number: Id | None = None

    def _more(self, unit: Unit, institution: str, table: Table) -> Iterator[ColumnElement[bool]]:
        for actors in self._named(unit, institution):
            yield among(table.c.id, (held.id for held in accounts_held_by(unit, institution, actors)))
        if self.account_number:
            yield among(table.c.id, (held.id for held in accounts_numbered(unit, institution, self.account_number)))


class TransactionFilter(RecordFilter):
    actor_id: Id | None = Field(default=None, description=f"A party, or an owner of a party's account. {_EITHER_ID}")
    account_id: Id | None = Field(default=None, description=f"A party's account, named by id or number. {_EITHER_ID}")
    account_number: Id | None = Field(default=None, description="The debtor's or the creditor's.")
    uetr: Id | None = None

    def sieve(self, unit: Unit, institution: str) -> Sieve | None:
        def keep(rows: Sequence[AnyRow]) -> Sequence[AnyRow]:
            for named in wanted:
                theirs = naming(unit, institution, [stored_of(Transaction, row) for row in rows], named.ids)
                rows = [row for row in rows if row.id in theirs]
            return rows

        wanted = self._named(unit, institution)
        return keep if wanted else None

    def _more(self, unit: Unit, institution: str, table: Table) -> Iterator[ColumnElement[bool]]:
        for named in self._named(unit, institution):
            yield may_be_payment_of(unit, institution, named)
        if self.account_number:
            number = normalise_account_number(self.account_number)
            yield or_(table.c.debtor_number == number, table.c.creditor_number == number)
        if self.uetr:
            yield table.c.uetr == self.uetr.lower()


class _AboutSubject(RecordFilter):
    actor_id: Id | None = Field(
        default=None, description=f"A customer, also by way of an account or payment. {_EITHER_ID}"
    )
    account_id: Id | None = Field(
        default=None, description=f"An account, also by its number or a payment. {_EITHER_ID}"
    )
    account_number: Id | None = None
    outcome: Outcome | None = None

    def _targets(self, unit: Unit, institution: str) -> Iterator[Collection[str]]:
        """For each filter on whom it is about, the hub ids that meet it."""
        yield from (named.ids for named in self._named(unit, institution))
        if self.account_number:
            numbered = accounts_numbered(unit, institution, self.account_number)
            yield number_ids(institution, [self.account_number]).union(held.id for held in numbered)


class AlertFilter(_AboutSubject):
    transaction_id: Id | None = Field(default=None, description=f"A payment that it names. {_EITHER_ID}")
    kind: AlertKind | None = None
    min_score: Score | None = None
    decided: bool | None = None
    routed: bool | None = Field(default=None, description="False lists those that no route took, or that faulted.")

    def _more(self, unit: Unit, institution: str, table: Table) -> Iterator[ColumnElement[bool]]:
        for ids in self._targets(unit, institution):
            yield table.c.id.in_(linked_to(ids))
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
    state: State | None = None
    connection: Id | None = None
    overdue: bool | None = Field(default=None, description="Awaiting a verdict, past `case_due_days`.")

    def _more(self, unit: Unit, institution: str, table: Table) -> Iterator[ColumnElement[bool]]:
        for ids in self._targets(unit, institution):
            yield table.c.id.in_(cases_about(ids))
        if self.overdue is not None:
            yield is_overdue(unit, institution) if self.overdue else ~is_overdue(unit, institution)


FILTERS: dict[RecordType, type[RecordFilter]] = {
    "actor": RecordFilter,
    "account": AccountFilter,
    "transaction": TransactionFilter,
    "alert": AlertFilter,
    "case": CaseFilter,
}
