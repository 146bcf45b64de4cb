"""What each connection can do, pausing it, and trying its credentials. No setting is ever shown."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from typing import Any

import structlog
from pydantic import BaseModel, Field
from sqlalchemy import select, update

from hub.access.roles import Principal
from hub.audit import trail
from hub.config import Config, Connection
from hub.delivery.context import HubContext, VendorClient
from hub.delivery.notes import explain, scrubbed
from hub.runtime.errors import NotFound
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.sdk import AdapterError, Operation, Probe
from hub.sdk.context import Progress
from hub.store.database import DatabaseDown
from hub.store.ids import new_id
from hub.store.tables.deliveries import connections

log = structlog.get_logger()


class VendorOperation(BaseModel):
    name: str
    summary: str
    repeat_safe: bool
    documented: bool
    assumed: str | None = Field(description="What the vendor's document leaves open.")
    admin_only: bool
    params: dict[str, Any] | None = Field(description="A JSON Schema, if it can be called by name.")


class ConnectionView(BaseModel):
    id: str = Field(description="Its name, as every list has an `id`.")
    name: str
    adapter: str
    title: str
    paused: bool
    services: list[str] = Field(description="What a route can name, as `connection.service`.")
    channels: list[str] = Field(description="Where the vendor can push.")
    feeds: list[str] = Field(description="What the hub polls.")
    probes: list[str] = Field(description="The credentials that can be tested.")
    operations: list[VendorOperation]


class ProbeResult(BaseModel):
    name: str
    ok: bool
    error: str | None = None


class CredentialTest(BaseModel):
    ok: bool | None = Field(description="Null if the connection has no way to test its credentials.")
    summary: str
    probes: list[ProbeResult]


def held_by(config: Config, institution: str) -> dict[str, Connection]:
    return {name: each for name, each in config.connections.items() if each.institution == institution}


def connection_named(config: Config, institution: str, name: str) -> Connection:
    held = held_by(config, institution)
    if connection := held.get(name):
        return connection
    raise NotFound(f"there is no such connection; the configuration gives {institution}: {', '.join(held) or 'none'}")


def describe_all(hub: Hub, caller: Principal) -> list[ConnectionView]:
    with hub.unit(caller.institution) as unit:
        return [_view(unit, each) for each in held_by(unit.config, caller.institution).values()]


def describe_one(hub: Hub, caller: Principal, name: str) -> ConnectionView:
    with hub.unit(caller.institution) as unit:
        return _view(unit, connection_named(unit.config, caller.institution, name))


def set_paused(hub: Hub, caller: Principal, name: str, *, paused: bool) -> ConnectionView:
    """Resuming also ends the breaker's wait, since whoever resumes has usually just mended the vendor."""
    with hub.unit(caller.institution) as unit:
        connection = connection_named(unit.config, caller.institution, name)
        change = {"paused": True} if paused else {"paused": False, "failures": 0, "blocked_until": None}
        unit.db.execute(update(connections).where(connections.c.name == name).values(change))
        trail.record(unit, caller.institution, caller.name, f"connection.{'paused' if paused else 'resumed'}", name)
        unit.to_wake.add(name)
        return _view(unit, connection)


def _view(unit: Unit, connection: Connection) -> ConnectionView:
    offers, name = connection.offers, connection.name
    operations = {each.name: each for each in connection.adapter.operations_in_use()}
    operations |= {each.operation.name: each.operation for each in offers.commands.values()}
    return ConnectionView(
        id=name,
        name=name,
        adapter=connection.settings.adapter,
        title=connection.adapter.manifest.title,
        paused=bool(unit.db.scalar(select(connections.c.paused).where(connections.c.name == name))),
        services=list(offers.services),
        channels=[channel for channel in offers.channels if connection.inbound_for(channel)],
        feeds=list(offers.feeds),
        probes=list(offers.probes),
        operations=[_operation(connection, each) for each in operations.values()],
    )


def _operation(connection: Connection, operation: Operation) -> VendorOperation:
    command = connection.offers.commands.get(operation.name)
    return VendorOperation(
        name=operation.name,
        summary=operation.summary,
        repeat_safe=operation.repeat_safe,
        documented=operation.assumed is None,
        assumed=operation.assumed,
        admin_only=bool(command and command.admin_only),
        params=_schema(command.params) if command else None,
    )


def _json_schema(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()


_schema: Callable[[type[BaseModel]], dict[str, Any]] = cache(_json_schema)


async def try_credentials(hub: Hub, caller: Principal, name: str) -> CredentialTest:
    """With a client of its own, so that a token from an earlier login proves nothing. A pause does not stop it."""
    connection = connection_named(hub.config, caller.institution, name)
    client = VendorClient(hub, connection, connection.new_transport())
    try:
        results = await asyncio.gather(*(_run(client, probe) for probe in connection.offers.probes.values()))
    finally:
        await client.transport.close()
    details = {result.name: result.ok for result in results}
    await client.transact(
        lambda unit: trail.record(unit, caller.institution, caller.name, "connection.tested", name, details)
    )
    if not results:
        summary = "Not tested: this connection has no call that tries its credentials without changing anything."
        return CredentialTest(ok=None, summary=summary, probes=[])
    failed = [result.name for result in results if not result.ok]
    summary = f"Failed: {', '.join(failed)}." if failed else "The vendor accepted the credentials."
    return CredentialTest(ok=not failed, summary=summary, probes=results)


async def _run(client: VendorClient, probe: Probe) -> ProbeResult:
    try:
        await probe.run(HubContext(client, client.connection.institution, new_id(), datetime.now(UTC), Progress()))
    except DatabaseDown:
        raise
    except Exception as error:  # an adapter's bug fails its own probe, and hides no other's result
        if not isinstance(error, AdapterError):
            log.exception("adapter_failed", connection=client.connection.name, probe=probe.name)
        return ProbeResult(name=probe.name, ok=False, error=scrubbed(client, explain(error)))
    return ProbeResult(name=probe.name, ok=True)
