"""Watching and mending deliveries."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query

from hub.access.roles import Principal
from hub.api.exchange import Operator, Page, RawBody, Reader, TheHub, parse, takes
from hub.delivery import repair
from hub.operations.monitoring.health import connection_rows
from hub.operations.queries.calls import Call, calls_of
from hub.operations.queries.deliveries import Delivery
from hub.operations.repair import delivery_actions as actions
from hub.operations.repair.bulk import Tally
from hub.operations.repair.delivery_actions import (
    DeliveryQuery,
    DeliverySelection,
    MoveSelection,
    Resending,
    ResendingSelection,
    Settlement,
    SettlementSelection,
)
from hub.operations.repair.resending import resend
from hub.records.loading import row_by_id
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries

router = APIRouter(prefix="/v1/deliveries", tags=["deliveries"])


@router.get("")
def list_deliveries(hub: TheHub, caller: Reader, wanted: Annotated[DeliveryQuery, Query()]) -> Page[Delivery]:
    """Newest first."""
    items, cursor = actions.find(hub, caller, wanted)
    return Page(items=items, next=cursor)


@router.get("/{id}")
def get_delivery(hub: TheHub, caller: Reader, id: str) -> Delivery:
    with hub.unit(caller.institution) as unit:
        return Delivery.of(row_by_id(unit, deliveries, caller.institution, id))


@router.get("/{id}/calls")
def list_delivery_calls(hub: TheHub, caller: Reader, id: str) -> Page[Call]:
    """Each attempt's requests and replies, oldest first and without secrets. Always one page."""
    with hub.unit(caller.institution) as unit:
        delivery = row_by_id(unit, deliveries, caller.institution, id)
        is_own = delivery.connection in connection_rows(unit, caller.institution)
        may_see = is_own and (delivery.kind != "command" or caller.may("operate"))  # as for an operation's result
        return Page(items=calls_of(unit, delivery, with_content=may_see), next=None)


@router.post("/{id}/retry")
def retry_delivery(hub: TheHub, caller: Operator, id: str) -> Delivery:
    """For a dead delivery. It resumes at the call that failed."""
    return _mend(hub, caller, id, repair.retry)


@router.post("/{id}/discard")
def discard_delivery(hub: TheHub, caller: Operator, id: str) -> Delivery:
    """Gives up a dead or uncertain delivery, or one for a removed connection. Later ones for its record can then go."""
    return _mend(hub, caller, id, repair.discard)


@router.post("/{id}/settle", openapi_extra=takes(Settlement))
def settle_delivery(hub: TheHub, caller: Operator, id: str, body: RawBody) -> Delivery:
    """For an uncertain delivery, once you have looked at the vendor."""
    said = parse(Settlement, body)

    def settle(unit: Unit, actor: str, row: AnyRow) -> None:
        repair.settle_doubt(unit, actor, row, happened=said.happened, vendor_id=said.vendor_id)

    return _mend(hub, caller, id, settle)


@router.post("/{id}/resend", status_code=201, openapi_extra=takes(Resending))
def resend_delivery(hub: TheHub, caller: Operator, id: str, body: RawBody) -> Delivery:
    """For a finished delivery. Returns a new one, with a new id, that carries the record as it is now."""
    said = parse(Resending, body)
    with hub.unit(caller.institution) as unit:
        finished = row_by_id(unit, deliveries, caller.institution, id, lock=True)
        new_id = resend(unit, caller, finished, allow_repeat=said.allow_repeat)
        return Delivery.of(row_by_id(unit, deliveries, caller.institution, new_id))


@router.post("/retry", openapi_extra=takes(DeliverySelection))
def retry_deliveries(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
    """Retries the dead deliveries that match."""
    return actions.retry_all(hub, caller, parse(DeliverySelection, body))


@router.post("/discard", openapi_extra=takes(DeliverySelection))
def discard_deliveries(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
    """Gives up the dead deliveries that match, or the uncertain ones if `state` says so."""
    return actions.discard_all(hub, caller, parse(DeliverySelection, body))


@router.post("/move", openapi_extra=takes(MoveSelection))
def move_deliveries(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
    """Gives the unfinished events and cases of a connection that is no longer configured to another."""
    return actions.move_all(hub, caller, parse(MoveSelection, body))


@router.post("/settle", openapi_extra=takes(SettlementSelection))
def settle_deliveries(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
    """Settles the uncertain deliveries that match, all in the same way."""
    return actions.settle_all(hub, caller, parse(SettlementSelection, body))


@router.post("/resend", openapi_extra=takes(ResendingSelection))
def resend_deliveries(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
    """Sends the finished deliveries that match again, in their first order."""
    return actions.resend_all(hub, caller, parse(ResendingSelection, body))


def _mend(hub: Hub, caller: Principal, delivery_id: str, action: Callable[[Unit, str, AnyRow], None]) -> Delivery:
    def mend(unit: Unit) -> Delivery:
        action(unit, caller.name, row_by_id(unit, deliveries, caller.institution, delivery_id, lock=True))
        return Delivery.of(row_by_id(unit, deliveries, caller.institution, delivery_id))

    return transact(hub, caller.institution, mend)
