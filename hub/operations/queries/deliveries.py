"""Deliveries as the API shows them."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, func, literal_column

from hub.domain.base import Id
from hub.domain.periods import Since, Until
from hub.store.ids import HubId
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries

State = Literal["pending", "sending", "gathering", "batched", "delivered", "skipped", "dead", "uncertain", "discarded"]
Kind = Literal["event", "batch", "case", "verdict", "screening", "command"]


class Attempt(BaseModel):
    at: datetime
    ms: int
    result: Literal["delivered", "skipped", "waiting", "throttled", "unavailable", "unknown", "refused"]
    note: str | None = None


class Delivery(BaseModel):
    id: str
    connection: str
    service: str | None
    kind: Kind
    state: State
    note: str | None = Field(description="Why it failed, waits or was skipped, or what the vendor made of it.")
    in_doubt: str | None = Field(description="The call whose outcome is unknown.")
    event_type: str | None
    record_type: str | None
    record_id: str | None
    route: str | None
    configuration: str | None
    message_id: str | None
    batch_id: str | None
    shadow: bool
    attempts: int
    log: list[Attempt]
    created_at: datetime
    due_at: datetime | None
    finished_at: datetime | None

    @classmethod
    def of(cls, row: AnyRow) -> "Delivery":
        fields = {name: getattr(row, name) for name in cls.model_fields}
        if row.state == "pending" and row.lease_until and row.lease_until > datetime.now(UTC):
            fields["state"] = "sending"
        if row.state not in ("pending", "gathering"):
            fields["due_at"] = None
        return cls.model_validate({**fields, "log": row.log or []})


class DeliveryFilter(BaseModel):
    state: State | None = None
    connection: Id | None = None
    kind: Kind | None = None
    record_id: HubId | None = None
    since: Since | None = None
    until: Until | None = None

    def conditions(self, institution: str) -> Iterator[ColumnElement[bool]]:
        d = deliveries.c
        yield d.institution == institution
        if self.state:  # written out, so that the planner can see which partial index holds it
            yield d.state == literal_column(f"'{self.state.replace('sending', 'pending')}'")
        if self.state in ("pending", "sending"):
            is_held = func.coalesce(d.lease_until > func.now(), False)
            yield is_held if self.state == "sending" else ~is_held
        for name in ("connection", "kind", "record_id"):
            if value := getattr(self, name):
                yield d[name] == value
        if self.since:
            yield d.created_at >= self.since
        if self.until:
            yield d.created_at < self.until
