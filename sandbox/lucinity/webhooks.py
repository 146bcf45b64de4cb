"""Registered webhooks, and the delivery of events to them and to the sandbox's callback."""

import asyncio
import hmac
import json
import time
import uuid
from typing import Any

from aiohttp import web

from sandbox.lucinity import schemas
from sandbox.lucinity.checks import checked, held
from sandbox.lucinity.schemas import Object
from sandbox.simulator import push, reply

WEBHOOK_SECRET = "sandbox-lucinity-webhook-secret"
SIGNATURE_HEADER = "x-lucinity-signature"


class Callback(schemas.Snake):
    url: str
    headers: dict[str, str] = {}  # noqa: RUF012
    early: bool = False
    """Whether `case.created` is delivered before the reply that gives the case's id."""


class Webhooks:
    def __init__(self) -> None:
        self.registered: dict[str, Object] = {}
        self.callback: Callback | None = None
        self.events: list[Object] = []
        self._last_millisecond = 0
        self._under_way: set[asyncio.Task[Any]] = set()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/webhooks", self._list),
            web.post("/api/webhooks", self._create),
            web.get("/api/webhooks/{id}", self._get),
            web.patch("/api/webhooks/{id}", self._update),
            web.delete("/api/webhooks/{id}", self._delete),
            web.post("/_sim/callback", self._set_callback),
        ]

    def event(self, name: str, data: Object) -> Object:
        """No two events share a time, so that their order never depends on how fast a test runs."""
        self._last_millisecond = max(self._last_millisecond + 1, time.time_ns() // 1_000_000)
        user = {"userId": "analyst-1", "userEmail": "analyst@bank.example"}
        event = {"id": str(uuid.uuid4()), "name": name, "createdAt": self._last_millisecond, "data": user | data}
        self.events.append(event)
        return event

    async def deliver(self, event: Object) -> list[int]:
        """Returns each receiver's status."""
        body = json.dumps(event).encode()
        signed = {SIGNATURE_HEADER: hmac.new(WEBHOOK_SECRET.encode(), body, "sha256").hexdigest()}
        targets = [(self.callback.url, signed | self.callback.headers)] if self.callback else []
        for hook in self.registered.values():
            if hook["status"] == "ACTIVE" and {"*", event["name"]} & set(hook["events"]):
                targets.append((hook["url"], signed))
        return [await push(url, body, headers) for url, headers in targets]

    async def announce(self, event: Object) -> None:
        """Deliver an event that a request has caused, racing that request's reply."""
        if self.callback and self.callback.early:
            await self.deliver(event)
        elif self.callback or self.registered:
            self._under_way.add(task := asyncio.create_task(self.deliver(event)))
            task.add_done_callback(self._under_way.discard)

    async def _set_callback(self, request: web.Request) -> web.Response:
        self.callback = Callback.model_validate(await checked(request, Callback))
        return reply({})

    async def _list(self, request: web.Request) -> web.Response:
        return reply([hook | {"secret": WEBHOOK_SECRET} for hook in self.registered.values()])

    async def _create(self, request: web.Request) -> web.Response:
        own = {"id": str(uuid.uuid4()), "status": "ACTIVE", "created": int(time.time() * 1000), "tenant": "sandbox"}
        hook = await checked(request, schemas.Webhook) | own
        self.registered[hook["id"]] = hook
        return reply(hook | {"secret": WEBHOOK_SECRET}, 201)

    async def _get(self, request: web.Request) -> web.Response:
        return reply(held(self.registered, request.match_info["id"]))

    async def _update(self, request: web.Request) -> web.Response:
        hook = held(self.registered, request.match_info["id"])
        toggle = {"status": "INACTIVE" if hook["status"] == "ACTIVE" else "ACTIVE"}
        hook.update(await checked(request, schemas.WebhookChange) if request.can_read_body else toggle)
        return reply(hook | {"secret": WEBHOOK_SECRET})

    async def _delete(self, request: web.Request) -> web.Response:
        return reply(self.registered.pop(held(self.registered, request.match_info["id"])["id"]))
