"""Named vendor operations. Each call is a delivery, and so has a delivery's limits, retries and care over repeats."""

import asyncio
import time
from base64 import b64decode
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select

from hub.access.roles import Principal
from hub.audit import trail
from hub.config import Config
from hub.domain import describe
from hub.domain.identity import derived_id
from hub.domain.jsontext import parse_trusted_json
from hub.intake.tasks import queue_command
from hub.operations.queries.deliveries import Delivery
from hub.operations.repair.connections import connection_named
from hub.records.loading import row_by_id
from hub.runtime.errors import NotFound, WrongState
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.sdk import Download
from hub.store.bulk import lock_names
from hub.store.ids import new_id
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries

_d = deliveries.c
_LONGEST_PAUSE_SECONDS = 0.5


class AdminOnly(Exception):
    pass


class BadParams(Exception):
    pass


@dataclass(frozen=True)
class CallState:
    delivery: Delivery
    result: Download | Any = None

    @property
    def is_running(self) -> bool:
        return self.delivery.state in ("pending", "sending")

    @property
    def failure(self) -> str | None:
        which, note = f"delivery {self.delivery.id}", self.delivery.note
        return {
            "dead": f"{which} failed: {note}",
            "uncertain": f"{which} may have happened, and is not repeated: look at the vendor, and settle it ({note})",
            "discarded": f"{which} was discarded",
        }.get(self.delivery.state)


def start(hub: Hub, caller: Principal, name: str, operation: str, params: object, key: str | None) -> str:
    """Returns the delivery's id. The same `key` again gives the first call's, and makes no second one."""
    connection = connection_named(hub.config, caller.institution, name)
    command = connection.offers.commands.get(operation)
    if command is None:
        raise NotFound(f"{name} has no such operation; it has: {', '.join(connection.offers.commands) or 'none'}")
    _authorise(hub.config, caller, name, operation)
    try:
        command.params.model_validate(params)
    except ValueError as error:
        raise BadParams(describe(error)) from None
    call_id = derived_id(caller.institution, name, "call", operation, key) if key else new_id()
    with hub.unit(caller.institution) as unit:
        if key and (earlier := _earlier(unit, call_id, params)):
            return earlier
        delivery_id = queue_command(unit, connection, operation, params, {"record_type": "call", "record_id": call_id})
        details = {"connection": name, "operation": operation}
        trail.record(unit, caller.institution, caller.name, "operation.called", delivery_id, details)
    return delivery_id


def _earlier(unit: Unit, call_id: str, params: object) -> str | None:
    lock_names(unit.db, [call_id])
    first = unit.db.execute(select(_d.id, _d.params).where(_d.record_id == call_id).order_by(_d.seq)).first()
    if first and first.params and parse_trusted_json(unit.unseal(first.params)) != params:
        raise BadParams("this idempotency key was used with other parameters")
    return first.id if first else None


async def wait_for(hub: Hub, caller: Principal, delivery_id: str, seconds: float) -> CallState:
    """Holds no thread and no transaction between its looks."""
    give_up_at, pause = time.monotonic() + seconds, 0.02
    while True:
        state = await asyncio.to_thread(_look, hub, caller, delivery_id)
        if not state.is_running or time.monotonic() >= give_up_at:
            return state
        await asyncio.sleep(pause := min(pause * 1.5, _LONGEST_PAUSE_SECONDS))


def _look(hub: Hub, caller: Principal, delivery_id: str) -> CallState:
    with hub.unit(caller.institution) as unit:
        row = row_by_id(unit, deliveries, caller.institution, delivery_id)
        if row.kind != "command":
            raise NotFound("only a vendor operation has a result")
        _authorise(unit.config, caller, row.connection, row.service)
        return CallState(Delivery.of(row), _result(unit, caller, row) if row.state == "delivered" else None)


def _result(unit: Unit, caller: Principal, delivery: AnyRow) -> Download | Any:
    if delivery.result is None:
        raise WrongState("the result of this operation is no longer kept")
    trail.record(unit, caller.institution, caller.name, "operation.result_read", delivery.id)
    kept = parse_trusted_json(unit.unseal(delivery.result))
    return kept["value"] if "value" in kept else Download(kept["media_type"], b64decode(kept["content"]))


def _authorise(config: Config, caller: Principal, name: str, operation: str) -> None:
    """A result can hold a secret. If its operation is gone from the configuration, assume that it does."""
    connection = config.connections.get(name)
    command = connection.offers.commands.get(operation) if connection else None
    if (command is None or command.admin_only) and not caller.may("administer"):
        raise AdminOnly(f"the operation {operation} is for admins")
