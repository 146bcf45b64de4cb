"""An institution's own audit trail."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Text, cast, func, select

from hub.api.exchange import Administrator, Page, TheHub
from hub.audit.chain import Checkpoint, checkpoint
from hub.domain.base import Id
from hub.domain.periods import Since, Until
from hub.operations.queries.filters import Paging
from hub.operations.queries.paging import page
from hub.store.ids import HubId
from hub.store.tables.security import audit, audit_chain

router = APIRouter(prefix="/v1/audit", tags=["audit"])


class AuditEntry(BaseModel):
    at: datetime
    actor: str
    action: str
    target: str | None
    details: dict[str, Any] | None
    position: int | None = Field(description="Its place in the institution's chain; null until it is sealed.")
    hash: str | None


class AuditQuery(Paging):
    actor: Id | None = None
    action: Id | None = None
    target: Id | None = None
    mentions: HubId | None = Field(default=None, description="As the target or in the details, such as in a list read.")
    since: Since | None = None
    until: Until | None = None

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        for name in ("actor", "action", "target"):
            if value := getattr(self, name):
                yield audit.c[name] == value
        if self.mentions:
            yield (audit.c.target == self.mentions) | cast(audit.c.details, Text).contains(self.mentions)
        if self.since:
            yield audit.c.at >= self.since
        if self.until:
            yield audit.c.at < self.until


@router.get("")
def list_audit_entries(hub: TheHub, caller: Administrator, wanted: Annotated[AuditQuery, Query()]) -> Page[AuditEntry]:
    """Newest first."""
    query = (
        select(audit, audit_chain.c.position, func.encode(audit_chain.c.hash, "hex").label("hash"))
        .outerjoin(audit_chain, audit_chain.c.seq == audit.c.seq)
        .where(audit.c.institution == caller.institution, *wanted.conditions())
    )
    with hub.unit(caller.institution, reporting=True) as unit:
        rows, cursor = page(unit, query, audit.c.seq, wanted.request)
    return Page(items=[AuditEntry.model_validate(row._asdict()) for row in rows], next=cursor)


@router.get("/checkpoint")
def get_audit_checkpoint(hub: TheHub, caller: Administrator) -> Checkpoint:
    """The end of your chain. Keep it where the hub's administrators cannot reach, for `amlhub audit verify`."""
    with hub.unit(caller.institution) as unit:
        return checkpoint(unit.db, caller.institution)
