"""Turns a login's cookie into the credential that it stands for, which leaves roles, walls and audit to the API."""

import hmac

from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hub.api.callers import SIGNED_ON
from hub.api.problems import problem
from hub.dashboard import sessions
from hub.dashboard.headers import FOR_DATA
from hub.runtime.hub import Hub

NO_CSRF_TOKEN = "a change made with a login needs its X-CSRF-Token header: reload the page"


def has_csrf_token(request: HTTPConnection, cookie: str) -> bool:
    given = request.headers.get("x-csrf-token", "")
    return hmac.compare_digest(given.encode(), sessions.csrf_token(cookie).encode())


def _cookie_in_place_of_a_key(scope: Scope) -> str | None:
    if scope["type"] != "http" or not scope["path"].startswith("/v1/"):
        return None
    names = dict(scope["headers"])
    if b"authorization" in names or b"cookie" not in names:
        return None
    return HTTPConnection(scope).cookies.get(sessions.COOKIE)


class Bridge:
    def __init__(self, app: ASGIApp, hub: Hub) -> None:
        self._app, self._hub = app, hub

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not (cookie := _cookie_in_place_of_a_key(scope)):
            await self._app(scope, receive, send)
            return

        async def send_to_browser(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in FOR_DATA.items():
                    headers.setdefault(name, value)  # a vendor's file comes with a stricter policy of its own
            await send(message)

        answer = self._app
        if scope["method"] != "GET" and not has_csrf_token(HTTPConnection(scope), cookie):
            answer = problem(403, NO_CSRF_TOKEN)
        elif credential := await run_in_threadpool(sessions.credential_of, self._hub, cookie):
            if claims := sessions.claims_in(credential):
                scope[SIGNED_ON] = claims
            else:
                scope["headers"] = [*scope["headers"], (b"authorization", b"Bearer " + credential)]
        else:
            answer = problem(401, "this login has ended", {"WWW-Authenticate": "Bearer"})
        await answer(scope, receive, send_to_browser)
