import time
from decimal import Decimal, InvalidOperation
from typing import Any

from aiohttp import web

from sandbox.simulator import Refusal, reply
from sandbox.thetaray.common import SOLUTION, Callbacks, Tokens, control, read_object
from sandbox.thetaray.ingestion.gateway import check_row

FLOW = "real_time"
SUSPECT_AMOUNT = 9999
_RISK = {
    "identifier": "just_under_threshold",
    "display_name": "Just under the threshold",
    "description": "The amount is just under the reporting threshold",
    "category": "real-time",
    "severity": "80",
}


class Rules:
    def __init__(self, tokens: Tokens, callbacks: Callbacks) -> None:
        self.evaluated: list[dict[str, Any]] = []
        self.alerts: dict[str, dict[str, Any]] = {}
        """By the payment's id. `raised` counts its matching evaluations."""
        self._tokens, self._callbacks = tokens, callbacks

    def routes(self) -> list[web.RouteDef]:
        return [web.post(f"/evaluate/v1/{SOLUTION}/{FLOW}", self._evaluate), control("rules/decide", self.decide)]

    async def decide(self, transaction_id: str, code: str, note: str = "Reviewed") -> dict[str, Any]:
        alert = self.alerts[transaction_id]
        alert["resolution_code"] = code
        about = {"investigatedEntity": {"transaction_id": transaction_id}, "alertId": alert["id"]}
        decision = {"username": "analyst", "actualResolution": code, "recommendedResolution": code, "notes": note}
        return await self._callbacks.deliver("rule_decisions", {"timestamp": time.time(), **about, **decision})

    async def _evaluate(self, request: web.Request) -> web.Response:
        self._tokens.check(request)
        row = await read_object(request)
        check_row("transactions", row)
        try:
            matches = Decimal(str(row["amount"])) == SUSPECT_AMOUNT
        except InvalidOperation:
            raise Refusal(422, {"error": "amount is not a number"}) from None
        self.evaluated.append(row)
        entity = {"investigatedEntity": {"transaction_id": row["transaction_id"]}}
        if not matches:
            return reply({**entity, "checkResult": "no match"})
        new = {"id": f"9{len(self.alerts) + 1:05}", "raised": 0, "resolution_code": None}
        self.alerts.setdefault(str(row["transaction_id"]), new)["raised"] += 1
        return reply({**entity, "checkResult": "match", "risks": [_RISK]})
