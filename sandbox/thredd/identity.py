"""Thredd's identity provider: a token for a fresh assertion that the client's key has signed."""

import secrets
import time
from functools import cache
from typing import TYPE_CHECKING

from aiohttp import web

from sandbox.simulator import Refusal, reply

if TYPE_CHECKING:
    from joserfc.jwk import RSAKey

CLIENT_ID = "sandbox-thredd-client"
WEBHOOK_HEADER = "x-webhook-key"
WEBHOOK_KEY = "sandbox-thredd-webhook-key"
TOKEN_SECONDS = 600
_LONGEST_ASSERTION_SECONDS = 330
_GRANT = {
    "grant_type": "client_credentials",
    "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
}


@cache
def client_key() -> "RSAKey":
    """Made on first use, once in a process, so that no private key is ever committed."""
    from joserfc.jwk import RSAKey

    return RSAKey.generate_key(2048)


def environment() -> dict[str, str]:
    return {"THREDD_PRIVATE_KEY": client_key().as_pem(private=True).decode(), "THREDD_WEBHOOK_KEY": WEBHOOK_KEY}


class Identity:
    def __init__(self) -> None:
        self.tokens: dict[str, float] = {}
        """Each token's expiry. Clearing it revokes them all."""
        self._used_assertions: set[str] = set()

    async def grant(self, request: web.Request) -> web.Response:
        from joserfc import errors, jwt

        form = await request.post()
        if any(form.get(name) != value for name, value in _GRANT.items()):
            raise Refusal(400, {"error": "invalid_request"})
        rules = jwt.JWTClaimsRegistry(
            exp={"essential": True},
            jti={"essential": True},
            iss={"essential": True, "value": CLIENT_ID},
            sub={"essential": True, "value": CLIENT_ID},
            aud={"essential": True, "value": str(request.url)},
        )
        try:
            claims = jwt.decode(str(form.get("client_assertion")), client_key(), ["RS256", "PS256"]).claims
            rules.validate(claims)
        except (errors.JoseError, ValueError):
            raise Refusal(401, {"error": "invalid_client"}) from None
        if claims["jti"] in self._used_assertions or claims["exp"] > time.time() + _LONGEST_ASSERTION_SECONDS:
            raise Refusal(401, {"error": "invalid_client"})
        self._used_assertions.add(claims["jti"])
        token = secrets.token_urlsafe()
        self.tokens[token] = time.monotonic() + TOKEN_SECONDS
        return reply({"access_token": token, "token_type": "Bearer", "expires_in": TOKEN_SECONDS})

    def check(self, request: web.Request) -> None:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme != "Bearer" or self.tokens.get(token, 0) <= time.monotonic():
            raise Refusal(401, {"error": "invalid_token"})
