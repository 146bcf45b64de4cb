"""Watching and mending deliveries."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field
from sqlalchemy import select

from hub.access.roles import Principal
from hub.api.exchange import Operator, Page, RawBody, Reader, TheHub, parse, takes
from hub.delivery import mending
from hub.domain.base import Id, Model
from hub.operations.deliveries import Delivery, DeliveryFilter
from hub.operations.filters import Paging
from hub.runtime.hub import Hub
from hub.runtime.paging import page
from hub.runtime.reading import row_by_id
from hub.runtime.unit import Unit
from hub.store.bulk import AnyRow
from hub.store.tables.deliveries import deliveries

router = APIRouter(prefix="/v1/deliveries", tags=["deliveries"])


class DeliveryQuery(DeliveryFilter, Paging):
    pass


class Settlement(Model):
    happened: bool = Field(description="Whether the vendor did the work. If not, the call is made again.")
    vendor_id: Id | None = Field(default=None, description="The vendor's id for what the call made.")


@router.get("")
def list_deliveries(hub: TheHub, caller: Reader, wanted: Annotated[DeliveryQuery, Query()]) -> Page[Delivery]:
    """Newest first."""
    with hub.unit(caller.institution, reporting=True) as unit:
        query = select(deliveries).where(*wanted.conditions(caller.institution))
        rows, cursor = page(unit, query, deliveries.c.id, wanted.request)
    return Page(items=[Delivery.of(row) for row in rows], next=cursor)


@router.get("/{id}")
def get_delivery(hub: TheHub, caller: Reader, id: str) -> Delivery:
    with hub.unit(caller.institution) as unit:
        return Delivery.of(row_by_id(unit, deliveries, caller.institution, id))


@router.post("/{id}/retry")
def retry_delivery(hub: TheHub, caller: Operator, id: str) -> Delivery:
    """For a dead delivery. It resumes at the call that failed."""
    return _mend(hub, caller, id, mending.retry)


@router.post("/{id}/discard")
def discard_delivery(hub: TheHub, caller: Operator, id: str) -> Delivery:
    """Gives up a dead or uncertain delivery, which lets later ones for the same record go."""
    return _mend(hub, caller, id, mending.discard)


@router.post("/{id}/settle", openapi_extra=takes(Settlement))
def settle_delivery(hub: TheHub, caller: Operator, id: str, body: RawBody) -> Delivery:
    """For an uncertain delivery, once you have looked at the vendor."""
    said = parse(Settlement, body)

    def settle(unit: Unit, actor: str, row: AnyRow) -> None:
        mending.settle_doubt(unit, actor, row, happened=said.happened, vendor_id=said.vendor_id)

    return _mend(hub, caller, id, settle)


def _mend(hub: Hub, caller: Principal, delivery_id: str, action: Callable[[Unit, str, AnyRow], None]) -> Delivery:
    with hub.unit(caller.institution) as unit:
        action(unit, caller.name, row_by_id(unit, deliveries, caller.institution, delivery_id, lock=True))
        return Delivery.of(row_by_id(unit, deliveries, caller.institution, delivery_id))
