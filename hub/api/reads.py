"""Every read goes into the audit trail before its reply leaves.

This sits around all routes, so a new one is covered without a thought; one that shows no personal data is listed here.
An entry names the route and the hub ids in the reply. It never holds the query, which may be a customer's name.
A page that refreshes itself shows the same caller the same records over and over: that is one entry in five minutes.
"""

import re
import time

from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hub.access.roles import Principal
from hub.api.problems import database_down
from hub.audit import trail
from hub.runtime.hub import Hub
from hub.store.database import DatabaseDown
from hub.store.ids import is_id

NOT_PERSONAL = frozenset(
    {
        "/metrics",
        "/v1/audit",
        "/v1/audit/checkpoint",
        "/v1/comparison",
        "/v1/connections",
        "/v1/keys",
        "/v1/me",
        "/v1/processes",
    }
)
_QUOTES_A_VENDOR = {"/v1/deliveries": b'"note":"', "/v1/overview": b'"error":"'}
"""These show personal data only where they quote a vendor, who may have quoted a customer's name."""

_HUB_ID = re.compile(rb'"(?:record_)?id":"([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})"')
_EMPTY_LIST = b'{"items":[],"next":'
_REPEAT_SECONDS = 300
_MOST_REMEMBERED = 10_000

_recorded_until: dict[int, float] = {}


class AuditedReads:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["method"] == "GET" and scope["path"] not in NOT_PERSONAL:
            send = _HeldReply(scope, receive, send)
        await self._app(scope, receive, send)


class _HeldReply:
    """Keeps back the start of a reply until its first bytes are known and the read is committed."""

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._scope, self._receive, self._send = scope, receive, send
        self._start: Message | None = None
        self._is_withheld = False

    async def __call__(self, message: Message) -> None:
        if message["type"] == "http.response.start" and message["status"] < 300 and "caller" in self._scope:
            MutableHeaders(scope=message).update({"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"})
            self._start = message
            return
        if self._start:
            start, self._start = self._start, None
            await self._release(start, message.get("body", b""))
        if not self._is_withheld:
            await self._send(message)

    async def _release(self, start: Message, body: bytes) -> None:
        try:
            # A feed that is polled has mostly nothing to show.
            if not body.startswith(_EMPTY_LIST) and _QUOTES_A_VENDOR.get(self._scope["path"], b"") in body:
                await run_in_threadpool(_record, self._scope, body)
        except DatabaseDown as error:
            self._is_withheld = True
            await database_down(error)(self._scope, self._receive, self._send)
        else:
            await self._send(start)


def _record(scope: Scope, body: bytes) -> None:
    hub: Hub = scope["app"].state.hub
    caller: Principal = scope["caller"]
    target = next((value for value in scope["path_params"].values() if is_id(value)), None)
    shown = [found.decode() for found in dict.fromkeys(_HUB_ID.findall(body))]
    read = hash((caller, scope["path"], scope["query_string"], *shown))
    if time.monotonic() < _recorded_until.get(read, 0):
        return
    with hub.unit(caller.institution) as unit:
        details = {"route": scope["route"].path, "ids": shown}
        trail.record(unit, caller.institution, caller.name, "data.read", target, details)
    if len(_recorded_until) >= _MOST_REMEMBERED:
        _recorded_until.clear()
    _recorded_until[read] = time.monotonic() + _REPEAT_SECONDS
