"""Sends calls to wherever the settings say that each operation is."""

from collections.abc import Container

from adapters.lucinity.calls import Call
from adapters.lucinity.settings import LucinitySettings
from hub.sdk import Context, Reply


async def send(call: Call, settings: LucinitySettings, context: Context, accept: Container[int] = ()) -> Reply:
    usual_method = call.endpoint.route.partition(" ")[0]
    method, _, path = settings.paths.get(call.endpoint.name, call.endpoint.route).rpartition(" ")
    return await context.http.request(
        method or usual_method,
        settings.url.at(path, id=call.id),
        auth=settings.auth,
        params=call.query,
        headers=call.headers,
        json=call.body,
        accept=accept,
    )


async def send_step(call: Call, key: str, settings: LucinitySettings, context: Context) -> None:
    """Send one call of a chain, unless an earlier attempt has."""

    async def action() -> None:
        await send(call, settings, context)

    await context.step(call.endpoint, action, key=key)
