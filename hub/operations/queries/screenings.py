"""The filters of the list of screenings."""

from collections.abc import Iterator
from datetime import timedelta

from pydantic import Field
from sqlalchemy import ColumnElement, func, literal_column, or_

from hub.config.policies import Decision, Screened
from hub.domain.base import Id
from hub.domain.identity import CORE_SOURCE, record_id
from hub.domain.periods import Since, Until
from hub.operations.queries.filters import Paging
from hub.operations.queries.records import rows_of_actor
from hub.records.holdings import Named
from hub.runtime.unit import Unit
from hub.store.bulk import among
from hub.store.tables.screenings import screenings

_MOST_PAYMENTS = 10_000


class ScreeningFilter(Paging):
    decision: Decision | None = None
    policy: Id | None = None
    record_type: Screened | None = None
    source_id: Id | None = Field(default=None, description="The payment's or the actor's.")
    actor_id: Id | None = Field(
        default=None, description="A customer, screened alone or in one of their newest 10,000 payments."
    )
    since: Since | None = Field(default=None, description="Requested at or after this time.")
    until: Until | None = Field(default=None, description="Requested before this time.")
    older_than_seconds: float | None = Field(default=None, ge=0, le=10**9, description="Since its last decision.")

    def conditions(self, unit: Unit, institution: str) -> Iterator[ColumnElement[bool]]:
        s = screenings.c
        yield s.institution == institution
        yield s.decision == self.decision if self.decision else s.decision.is_not(None)
        if self.decision in ("hold", "block"):
            yield s.decision != literal_column("'release'")  # which lets a prepared statement use their index
        for name in ("policy", "record_type"):
            if value := getattr(self, name):
                yield s[name] == value
        if self.source_id:
            payment = record_id(institution, CORE_SOURCE, "transaction", self.source_id)
            yield or_(
                s.record_id == payment, s.record_id == record_id(institution, CORE_SOURCE, "actor", self.source_id)
            )
        if self.actor_id:
            payments, _ = rows_of_actor(unit, institution, "transaction", self.actor_id, _MOST_PAYMENTS)
            customers = Named.by(unit, institution, "actor", self.actor_id).ids
            yield among(s.record_id, {*customers, *(row.id for row in payments)})
        if self.since:
            yield s.created_at >= self.since
        if self.until:
            yield s.created_at < self.until
        if self.older_than_seconds is not None:
            yield s.decided_at <= func.now() - timedelta(seconds=self.older_than_seconds)
