"""Listing and mending deliveries by filter, for the API and the command line alike."""

from collections.abc import Callable
from typing import ClassVar, Self

from pydantic import Field, model_validator
from sqlalchemy import Text, literal_column, select

from hub.access.roles import Principal
from hub.delivery import repair
from hub.domain.base import Id, Model
from hub.operations.queries.deliveries import Delivery, DeliveryFilter
from hub.operations.queries.filters import Paging
from hub.operations.queries.paging import page
from hub.operations.repair.bulk import Choice, Selection, Tally, one_by_one
from hub.operations.repair.moving import move
from hub.operations.repair.resending import resend
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import FINISHED, deliveries


class DeliveryQuery(DeliveryFilter, Paging):
    pass


class DeliverySelection(DeliveryFilter, Selection):
    pass


class Settlement(Model):
    happened: bool = Field(description="Whether the vendor did the work. If not, the call is made again.")
    vendor_id: Id | None = Field(default=None, description="The vendor's id for what the call made.")


class SettlementSelection(DeliverySelection, Settlement):
    options: ClassVar[frozenset[str]] = frozenset(Settlement.model_fields)

    @model_validator(mode="after")
    def _vendor_id_names_one(self) -> Self:
        if self.vendor_id and len(self.ids or ()) != 1:
            raise ValueError("a vendor's id belongs to one delivery: give exactly one id with it")
        return self


class Resending(Model):
    allow_repeat: bool = Field(default=False, strict=True, description="Even if the vendor may count it twice.")


class ResendingSelection(DeliverySelection, Resending):
    options: ClassVar[frozenset[str]] = frozenset(Resending.model_fields)


class Move(Model):
    to: Id = Field(description="The connection that takes the work over, or `connection.service`.")


class MoveSelection(DeliverySelection, Move):
    options: ClassVar[frozenset[str]] = frozenset(Move.model_fields)


def find(hub: Hub, caller: Principal, wanted: DeliveryQuery) -> tuple[list[Delivery], str | None]:
    with hub.unit(caller.institution, reporting=True) as unit:
        query = select(deliveries).where(*wanted.conditions(caller.institution))
        rows, cursor = page(unit, query, deliveries.c.id, wanted.request)
    return [Delivery.of(row) for row in rows], cursor


def retry_all(hub: Hub, caller: Principal, chosen: DeliverySelection) -> Tally:
    return _each(hub, caller, chosen, ("dead",), lambda unit, row: repair.retry(unit, caller.name, row))


def discard_all(hub: Hub, caller: Principal, chosen: DeliverySelection) -> Tally:
    """A filter takes uncertain deliveries only if it names that state: they may have arrived.

    It takes waiting ones only if it names a connection that is no longer configured.
    """
    waiting = ("pending", "gathering") if chosen.connection not in (None, *hub.config.connections) else ()
    states = ("uncertain",) if chosen.state == "uncertain" else ("dead", *waiting)
    return _each(hub, caller, chosen, states, lambda unit, row: repair.discard(unit, caller.name, row))


def move_all(hub: Hub, caller: Principal, chosen: MoveSelection) -> Tally:
    return _each(hub, caller, chosen, repair.ABANDONED, lambda unit, row: move(unit, caller, row, chosen.to))


def settle_all(hub: Hub, caller: Principal, chosen: SettlementSelection) -> Tally:
    def settle(unit: Unit, row: AnyRow) -> None:
        repair.settle_doubt(unit, caller.name, row, happened=chosen.happened, vendor_id=chosen.vendor_id)

    return _each(hub, caller, chosen, ("uncertain",), settle)


def resend_all(hub: Hub, caller: Principal, chosen: ResendingSelection) -> Tally:
    def send(unit: Unit, row: AnyRow) -> str:
        return resend(unit, caller, row, allow_repeat=chosen.allow_repeat)

    return _each(hub, caller, chosen, FINISHED, send)


def _each(
    hub: Hub,
    caller: Principal,
    chosen: DeliverySelection,
    states: tuple[str, ...],
    act: Callable[[Unit, AnyRow], object],
) -> Tally:
    written_out = [literal_column(f"'{state}'", Text) for state in states]  # for the partial index
    eligible = deliveries.c.state.in_(written_out)
    conditions = list(chosen.conditions(caller.institution))
    return Choice(hub, caller.institution, deliveries, chosen, conditions, eligible, order="id").mend(one_by_one(act))
