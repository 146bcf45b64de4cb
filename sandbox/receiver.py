"""A system that takes the hub's webhooks, and refuses any that is not signed as Standard Webhooks says."""

from typing import Any

from aiohttp import web
from standardwebhooks import Webhook, WebhookVerificationError

from sandbox.simulator import Refusal, Simulator

SECRET = "whsec_c2FuZGJveC13ZWJob29rLXNpZ25pbmcta2V5"


class Receiver(Simulator):
    """Any path is an endpoint, so one receiver can stand for several systems."""

    name = "receiver"

    def __init__(self) -> None:
        super().__init__()
        self._verifier = Webhook(SECRET)
        self.requests: list[dict[str, Any]] = []
        """Every request that was accepted, repeats included: its `endpoint`, `id`, `type`, `timestamp` and `data`."""

    def routes(self) -> list[web.RouteDef]:
        return [web.post("/{endpoint}", self._receive)]

    def state(self) -> dict[str, Any]:
        return {"requests": self.requests}

    def events(self, endpoint: str | None = None) -> list[dict[str, Any]]:
        """In order of arrival, with repeats absorbed by their id as the specification asks of a receiver."""
        unique = {request["id"]: request for request in list(self.requests)}
        return [event for event in unique.values() if endpoint in (None, event["endpoint"])]

    async def _receive(self, request: web.Request) -> web.Response:
        try:
            event = self._verifier.verify(await request.read(), dict(request.headers))
        except WebhookVerificationError as error:
            raise Refusal(401, {"error": str(error)}) from None
        self.requests.append({"endpoint": request.match_info["endpoint"], "id": request.headers["webhook-id"], **event})
        return web.Response(status=204)
