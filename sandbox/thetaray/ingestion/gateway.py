"""The gateway's login, its REST ingestion, and the rotation of the bucket's keys."""

from datetime import datetime
from typing import Any

from aiohttp import web

from sandbox.simulator import Refusal, read_json, reply
from sandbox.thetaray.common import GATEWAY_SECRET, S3_ACCESS_KEY, S3_SECRET_KEY, SOLUTION, Tokens, read_object

_REQUIRED = {
    "transactions": ("transaction_id", "amount", "currency", "date"),
    "customers": ("customer_id", "name"),
    "accounts": ("account_id",),
}


def check_row(connector: str, row: Any) -> None:
    for column in _REQUIRED[connector]:
        if not isinstance(row, dict) or row.get(column) in (None, ""):
            raise Refusal(422, {"error": f"{column} is required"})
    try:
        if "date" in row:
            datetime.fromisoformat(str(row["date"]))
    except ValueError:
        raise Refusal(422, {"error": "date is not in the expected format"}) from None


class Gateway:
    def __init__(self) -> None:
        self.tokens = Tokens()
        self.rows: dict[str, list[dict[str, Any]]] = {connector: [] for connector in _REQUIRED}
        """By connector. A row that was sent twice is here twice."""
        self.s3_keys = [(S3_ACCESS_KEY, S3_SECRET_KEY)]
        """Only the last pair is good."""

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/auth", self._login),
            web.post(f"/ingestion/v1/{SOLUTION}/{{connector}}", self._ingest),
            web.post("/config/rotate-s3-creds", self._rotate),
        ]

    async def _login(self, request: web.Request) -> web.Response:
        if await read_object(request) != {"clientId": f"platform-ingestion-{SOLUTION}", "clientSecret": GATEWAY_SECRET}:
            raise Refusal(401, {"error": "Unauthorized"})
        return reply({"result": {"token": self.tokens.issue(), "expirationInMinutes": 5}})

    async def _ingest(self, request: web.Request) -> web.Response:
        self.tokens.check(request)
        connector, rows = request.match_info["connector"], await read_json(request)
        if connector not in self.rows:
            raise Refusal(404, {"error": "No such connector"})
        if not isinstance(rows, list) or not rows:
            raise Refusal(422, {"error": "the body must be a list of rows"})
        for row in rows:
            check_row(connector, row)
        self.rows[connector] += rows
        return reply({})

    async def _rotate(self, request: web.Request) -> web.Response:
        body = await read_object(request)
        if body.get("solution") != SOLUTION:
            raise Refusal(404, {"error": "No such solution"})
        if (body.get("accessKey"), body.get("secretKey")) != self.s3_keys[-1]:
            raise Refusal(401, {"error": "Unauthorized"})
        access, secret = f"{S3_ACCESS_KEY}-{len(self.s3_keys)}", f"{S3_SECRET_KEY}-{len(self.s3_keys)}"
        self.s3_keys.append((access, secret))
        return reply({"newAccessKey": access, "newSecretKey": secret})
