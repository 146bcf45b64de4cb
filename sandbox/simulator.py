"""What all simulators share: faults, a log of calls, and the controls under `/_sim/`."""

import json
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, ClassVar

import aiohttp
import msgspec
from aiohttp import web
from pydantic import ValidationError

from sandbox.faults import Fault, Faults, Handler, misbehave

_encoder = msgspec.json.Encoder(decimal_format="number")


def reply(body: object, status: int = 200) -> web.Response:
    return web.Response(body=_encoder.encode(body), status=status, content_type="application/json")


class Refusal(Exception):
    """Raised anywhere in a handler to answer with the vendor's own error."""

    def __init__(self, status: int, body: object) -> None:
        self.status, self.body = status, body


async def read_json(request: web.Request) -> Any:
    """The body with exact decimals, or None if it is not JSON."""
    try:
        return json.loads(await request.read(), parse_float=Decimal)
    except ValueError:
        return None


async def push(url: str, body: object, headers: Mapping[str, str] | None = None) -> int:
    """Post JSON, given as values or bytes, as a vendor calling back. Returns the status, or 0 with no answer."""
    data = body if isinstance(body, bytes) else _encoder.encode(body)
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=30)) as session,
            session.post(url, data=data, headers={"Content-Type": "application/json", **(headers or {})}) as response,
        ):
            return response.status
    except (aiohttp.ClientError, TimeoutError):
        return 0


class Simulator(ABC):
    name: ClassVar[str]
    """Its path prefix in the sandbox."""

    def __init__(self) -> None:
        self.faults = Faults()
        self.calls: Counter[str] = Counter()
        """How often each `METHOD /path` was asked for, faults included."""
        self.refusals: list[dict[str, object]] = []

    @abstractmethod
    def routes(self) -> list[web.RouteDef]:
        """The vendor's interface, and controls under `/_sim/` for playing the analyst."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """All that the vendor would have on record."""

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._around])
        app.add_routes(self.routes())
        app.router.add_get("/_sim/state", self._show_state)
        app.router.add_post("/_sim/faults", self._add_fault)
        app.router.add_delete("/_sim/faults", self._clear_faults)
        return app

    @web.middleware
    async def _around(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        async def answer(request: web.Request) -> web.StreamResponse:
            try:
                return await handler(request)
            except Refusal as refusal:
                self.refusals.append({"path": request.path, "status": refusal.status, "body": refusal.body})
                return reply(refusal.body, refusal.status)

        if "/_sim/" in request.path:
            return await answer(request)
        self.calls[f"{request.method} {request.path.removeprefix('/' + self.name)}"] += 1
        fault = self.faults.pick(request)
        return await (misbehave(fault, request, answer) if fault else answer(request))

    async def _show_state(self, request: web.Request) -> web.Response:
        return reply({**self.state(), "calls": dict(self.calls), "refusals": self.refusals})

    async def _add_fault(self, request: web.Request) -> web.Response:
        try:
            self.faults.active.append(Fault.model_validate_json(await request.read()))
        except ValidationError as error:
            problems = [": ".join((*map(str, each["loc"]), each["msg"])) for each in error.errors()]
            return reply({"error": "; ".join(problems)}, 400)
        return reply({"faults": len(self.faults.active)})

    async def _clear_faults(self, request: web.Request) -> web.Response:
        self.faults.active.clear()
        return reply({"faults": 0})
