"""Screening alerts: polling them, and playing the analyst and the nightly rescreen."""

import time
import uuid
from datetime import UTC, datetime
from typing import Any, Literal

from aiohttp import web

from sandbox.simulator import Refusal, reply
from sandbox.thetaray.common import Callbacks, Tokens, control
from sandbox.thetaray.screening import hits

_STATUS = "/screening/investigation/status"


class ScreeningAlerts:
    def __init__(self, tokens: Tokens, callbacks: Callbacks) -> None:
        self.held: dict[str, dict[str, Any]] = {}
        """By request id: the `hits`, and the `decision` and `comment` once there are any. One may have `failed`."""
        self.lagging = False
        """While true, polling says 404 of every alert, as it may just after a match."""
        self._tokens, self._callbacks = tokens, callbacks

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get(_STATUS + "/extended/{id}", self._extended_status),
            web.get(_STATUS + "/{id}", self._old_status),
            control("screening/decide", self.decide),
            control("screening/externalise", self.externalise),
            control("screening/rescreen", self.rescreen),
        ]

    def open(self, request_id: str, found: list[hits.Hit]) -> str:
        self.held[request_id] = {"hits": found, "decision": None, "comment": None}
        return f"https://screening.invalid{_STATUS}/extended/{request_id}"

    async def decide(
        self, request_id: str, decision: Literal["approve", "block"], comment: str = "Reviewed", callback: bool = True
    ) -> dict[str, Any]:
        """As at ThetaRay, a callback that fails leaves the alert open. With no `callback`, only polling shows it."""
        alert, comment = self.held[request_id], f"<p>{comment}</p>"
        message: dict[str, Any] = {
            "businessMessageId": request_id,
            "result": decision.title(),
            "recommendedResolution": "reviewed",
            "creationDate": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "comment": comment,
        }
        if decision == "block":
            message["blockedMatch"] = [hit.in_callback() for hit in alert["hits"]]
        sent = await self._callbacks.deliver("screening_decisions", message) if callback else {"status": None}
        if sent["status"] in (None, 200):
            alert.update(decision=decision, comment=comment)
        return sent

    async def externalise(self, request_id: str) -> dict[str, Any]:
        data = [hit.externalised() for hit in self.held[request_id]["hits"]]
        message = {"requestId": request_id, "sourceMessages": {"transactionId": request_id}, "screeningData": data}
        return await self._callbacks.deliver("screening_matches", message)

    async def rescreen(self, customer_ids: list[str], failed: int = 0, numbered: bool = True) -> dict[str, Any]:
        """These customers have newly come to match the sanctions list. Only a `numbered` run has an `operationId`."""
        details = []
        for customer_id in customer_ids:
            [hit] = hits.find([("INDIVIDUAL", "Sanctioned")], set())
            url = self.open(str(uuid.uuid4()), [hit])
            details.append({"customerId": customer_id, "score": "0.93", "list": hit.list_name, "pollingUrl": url})
        counts = {"customersRescreened": len(details) + failed, "failedRescreens": failed, "matchesFound": len(details)}
        run = {"timestamp": int(time.time()), "profile": "DEFAULT", "cadence": "DAILY"}
        run |= {"operationId": str(uuid.uuid4())} if numbered else {}
        return await self._callbacks.deliver("rescreen_results", {**run, **counts, "matchDetails": details})

    def _polled(self, request: web.Request) -> dict[str, Any]:
        self._tokens.check(request, 403)
        if self.lagging or request.match_info["id"] not in self.held:
            raise Refusal(404, {"result": "No such alert"})
        if self.held[request.match_info["id"]].get("failed"):
            raise Refusal(404, {"result": "Alert creation failed"})
        return self.held[request.match_info["id"]]

    async def _extended_status(self, request: web.Request) -> web.Response:
        alert = self._polled(request)
        if alert["decision"] is None:
            return reply({"result": "Alert is under investigation"})
        result = {"result": "Alert approved", "recommendedResolution": "reviewed", "comment": alert["comment"]}
        if alert["decision"] == "block":
            result |= {"result": "Alert rejected", "blockedMatches": [hit.in_reply() for hit in alert["hits"]]}
        return reply({"result": result})

    async def _old_status(self, request: web.Request) -> web.Response:
        words = {None: "is under investigation", "approve": "approved", "block": "rejected"}
        return web.Response(text=f'{{"Transaction {words[self._polled(request)["decision"]]}"}}')
