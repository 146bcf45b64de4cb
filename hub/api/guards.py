"""What stands around every route: quick refusals on the way in, and the audit of reads on the way out."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from hub.api.problems import problem
from hub.api.reads import AuditedReads


class Guards:
    def __init__(self, app: ASGIApp) -> None:
        self._app: ASGIApp = AuditedReads(app)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http":
            if "\x00" in scope["path"] or b"%00" in scope["query_string"]:
                answer = problem(400, "the address contains a NUL character")
            elif Headers(scope=scope).get("content-encoding", "identity").lower() != "identity":
                answer = problem(415, "a compressed body is not accepted")
        await answer(scope, receive, send)
