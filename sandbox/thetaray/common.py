"""What the simulated products share: credentials, tokens, calling back, and controls."""

import base64
import inspect
import json
import secrets
import time
from collections.abc import Callable
from typing import Any

import aiohttp
from aiohttp import web
from pydantic import ValidationError, validate_call

from sandbox.simulator import Refusal, push, read_json, reply

USERNAME = "hub"
PASSWORD = "sandbox-investigation-password"
GATEWAY_SECRET = "sandbox-gateway-secret"
SCREENING_SECRET = "sandbox-screening-secret"
GRAPHQL_SECRET = "sandbox-graphql-secret"
AIRFLOW_PASSWORD = "sandbox-airflow-password"
INBOUND_USERNAME = "thetaray"
INBOUND_PASSWORD = "sandbox-inbound-password"
S3_ACCESS_KEY = "sandbox-s3-access-key"
S3_SECRET_KEY = "sandbox-s3-secret-key"
BUCKET = "thetaray-public-sandbox"
SOLUTION = "sandbox"
RESOLUTION_CODES = ("Non_Suspicious", "Suspicious", "Escalated")


def basic(username: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()


async def read_object(request: web.Request) -> dict[str, Any]:
    body = await read_json(request)
    if request.content_type != "application/json" or not isinstance(body, dict):
        raise Refusal(400, {"error": "the body must be a JSON object"})
    return body


def control(path: str, action: Callable[..., Any]) -> web.RouteDef:
    """`POST /_sim/<path>` calls `action` with the body's fields as its arguments, and answers with its result."""
    checked = validate_call(action)

    async def handle(request: web.Request) -> web.Response:
        try:
            result = checked(**(await read_json(request) or {}))
            return reply(await result if inspect.isawaitable(result) else result)
        except (ValidationError, TypeError, LookupError) as error:
            return reply({"error": f"{type(error).__name__}: {error}"}, 400)

    return web.post(f"/_sim/{path}", handle)


class Tokens:
    """One login's tokens. They are no good at another product."""

    def __init__(self, *, cached: bool = False) -> None:
        self.lifetime = 300.0
        self._cached = cached
        self._expiry: dict[str, float] = {}

    def issue(self) -> str:
        latest = next(reversed(self._expiry), None)
        if self._cached and latest and self._expiry[latest] > time.time():
            return latest
        expiry = time.time() + self.lifetime
        claims = base64.urlsafe_b64encode(json.dumps({"exp": expiry}).encode()).decode().rstrip("=")
        token = f"e30.{claims}.{secrets.token_urlsafe(8)}"
        self._expiry[token] = expiry
        return token

    def check(self, request: web.Request, status: int = 401) -> None:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme != "Bearer" or self._expiry.get(token, 0) <= time.time():
            raise Refusal(status, {"error": "Unauthorized request"})

    def expire(self) -> None:
        self._expiry.clear()


class Callbacks:
    """Where ThetaRay posts each kind of message, by the name of the hub's channel for it."""

    def __init__(self) -> None:
        self._targets: dict[str | None, tuple[str, dict[str, str], str | None, dict[str, str] | None]] = {}

    def set_target(
        self,
        url: str,
        headers: dict[str, str] | None = None,
        channel: str | None = None,
        token_url: str | None = None,
        token_body: dict[str, str] | None = None,
    ) -> None:
        """With no `channel`, each message goes to `url/<channel>`. With no `headers`, under the sandbox's Basic."""
        proof = {"Authorization": basic(INBOUND_USERNAME, INBOUND_PASSWORD)} if headers is None else headers
        self._targets[channel] = (url, proof, token_url, token_body)

    async def deliver(self, channel: str, message: Any) -> dict[str, Any]:
        """The `message`, and the `status` of its answer: 0 if none came, or None where no target is set."""
        return {"status": await self._post(channel, message), "message": message}

    async def _post(self, channel: str, message: Any) -> int | None:
        target = self._targets.get(channel) or self._targets.get(None)
        if target is None:
            return None
        url, headers, token_url, token_body = target
        if token_url:
            try:
                async with aiohttp.ClientSession() as session, session.post(token_url, json=token_body) as response:
                    headers = {"Authorization": f"Bearer {(await response.json())['token']}"}
            except (aiohttp.ClientError, LookupError):
                return 0
        return await push(url if channel in self._targets else f"{url}/{channel}", message, headers)
