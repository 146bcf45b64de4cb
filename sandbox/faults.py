"""Switches that make a simulator misbehave."""

import asyncio
import random
from collections.abc import Awaitable, Callable
from typing import Literal

from aiohttp import web
from pydantic import BaseModel, ConfigDict

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Fault(BaseModel):
    """`error` and `throttle` refuse before any work is done. All others do the work first."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["error", "throttle", "slow", "drip", "lose_reply", "error_after_work"]
    path: str = ""
    """Only requests whose path contains this."""
    method: str | None = None
    times: int | None = None
    """How many requests it hits. None means all, until the faults are cleared."""
    probability: float = 1
    status: int | None = None
    seconds: float = 1
    """The delay for `slow` and `drip`, and `Retry-After` for `throttle`."""


class Faults:
    def __init__(self) -> None:
        self.active: list[Fault] = []
        self._random = random.Random(0)

    def pick(self, request: web.Request) -> Fault | None:
        for fault in self.active:
            applies = fault.path in request.path and fault.method in (None, request.method) and fault.times != 0
            if applies and self._random.random() < fault.probability:
                if fault.times is not None:
                    fault.times -= 1
                return fault
        return None


async def misbehave(fault: Fault, request: web.Request, handler: Handler) -> web.StreamResponse:
    if fault.kind == "error":
        return web.Response(status=fault.status or 503, text="simulated outage")
    if fault.kind == "throttle":
        return web.Response(status=429, text="simulated limit", headers={"Retry-After": f"{fault.seconds:g}"})
    response = await handler(request)
    if fault.kind == "error_after_work":
        return web.Response(status=fault.status or 500, text="simulated failure after the work was done")
    if fault.kind == "slow":
        await asyncio.sleep(fault.seconds)
    elif fault.kind == "drip":
        return await _drip(request, response, fault.seconds)
    elif request.transport:
        request.transport.abort()
    return response


async def _drip(request: web.Request, response: web.StreamResponse, seconds: float) -> web.StreamResponse:
    body = response.body if isinstance(response, web.Response) and isinstance(response.body, bytes) else b""
    if not body:
        await asyncio.sleep(seconds)
        return response
    stream = web.StreamResponse(status=response.status, headers=response.headers)
    await stream.prepare(request)
    try:
        for byte in body:
            await stream.write(bytes([byte]))
            await asyncio.sleep(seconds / len(body))
    except ConnectionError:
        pass  # the caller gave up
    return stream
