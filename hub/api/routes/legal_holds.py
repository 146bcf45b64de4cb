"""Keeping a record's messages and deliveries from being purged."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field
from sqlalchemy import select

from hub.api.exchange import Administrator, Page, RawBody, Reader, TheHub, parse, takes
from hub.operations.queries.filters import Paging
from hub.operations.queries.paging import page
from hub.records.loading import row_by_id
from hub.retention import holds
from hub.retention.holds import HoldRequest, LegalHold
from hub.store.ids import HubId
from hub.store.tables.security import legal_holds

router = APIRouter(prefix="/v1/legal-holds", tags=["retention"])


class HoldQuery(Paging):
    record_id: HubId | None = None
    active: bool | None = Field(default=None, description="False lists those that were lifted.")


@router.get("")
def list_legal_holds(hub: TheHub, caller: Reader, wanted: Annotated[HoldQuery, Query()]) -> Page[LegalHold]:
    """Newest first."""
    c = legal_holds.c
    query = select(legal_holds).where(c.institution == caller.institution)
    if wanted.record_id:
        query = query.where(c.record_id == wanted.record_id)
    if wanted.active is not None:
        query = query.where(c.lifted_at.is_(None) if wanted.active else c.lifted_at.is_not(None))
    with hub.unit(caller.institution) as unit:
        rows, cursor = page(unit, query, c.id, wanted.request)
    return Page(items=[LegalHold.of(row) for row in rows], next=cursor)


@router.get("/{id}")
def get_legal_hold(hub: TheHub, caller: Reader, id: str) -> LegalHold:
    """Whether in force or lifted."""
    with hub.unit(caller.institution) as unit:
        return LegalHold.of(row_by_id(unit, legal_holds, caller.institution, id))


@router.post("", openapi_extra=takes(HoldRequest))
def place_legal_hold(hub: TheHub, caller: Administrator, body: RawBody) -> LegalHold:
    """Covers the record, the alerts and cases that name it, and the records that those name."""
    asked = parse(HoldRequest, body)
    with hub.unit(caller.institution) as unit:
        return holds.place(unit, caller, asked)


@router.post("/{id}/lift")
def lift_legal_hold(hub: TheHub, caller: Administrator, id: str) -> LegalHold:
    """What is past its period, and kept for no other reason, is purged within about an hour."""
    with hub.unit(caller.institution) as unit:
        return holds.lift(unit, caller, id)
