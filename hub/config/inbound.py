"""How a vendor proves itself when it pushes to the hub."""

import hashlib
import hmac
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from time import time
from typing import Annotated, Literal

from joserfc import jwk, jwt
from joserfc.errors import JoseError
from pydantic import Field

from hub.sdk import Secret, Settings
from hub.sdk.auth import HeaderName, basic_header

TOKEN_SECONDS = 300


@dataclass(frozen=True)
class Push:
    connection: str
    headers: Mapping[str, str]
    query: Mapping[str, str]
    body: bytes = b""


def _same(given: str | None, wanted: str) -> bool:
    return given is not None and hmac.compare_digest(given.encode(errors="replace"), wanted.encode())


def _credentials(push: Push, scheme: str) -> str | None:
    name, _, value = push.headers.get("authorization", "").partition(" ")
    return value.strip() if name.lower() == scheme else None


class InboundBasic(Settings):
    type: Literal["basic"]
    username: str
    password: Secret

    def admits(self, push: Push) -> bool:
        wanted = basic_header(self.username, self.password.reveal()).removeprefix("Basic ")
        return _same(_credentials(push, "basic"), wanted)


class InboundApiKey(Settings):
    type: Literal["api_key"]
    header: HeaderName = "x-api-key"
    key: Secret

    def admits(self, push: Push) -> bool:
        return _same(push.headers.get(self.header.lower()), self.key.reveal())


class InboundHmac(Settings):
    """HMAC-SHA256 of the body, with or without `sha256=` before it."""

    type: Literal["hmac"]
    header: HeaderName = "x-signature"
    secret: Secret
    encoding: Literal["hex", "base64"] = "hex"

    def admits(self, push: Push) -> bool:
        digest = hmac.digest(self.secret.reveal().encode(), push.body, "sha256")
        given = push.headers.get(self.header.lower(), "").removeprefix("sha256=")
        return (
            _same(given.lower(), digest.hex()) if self.encoding == "hex" else _same(given, b64encode(digest).decode())
        )


class InboundUrlToken(Settings):
    """For a vendor that can be given nothing but an address. The hub logs no query strings."""

    type: Literal["url_token"]
    token: Secret

    def admits(self, push: Push) -> bool:
        return _same(push.query.get("token"), self.token.reveal())


class InboundJwt(Settings):
    """The vendor first trades its client id and secret for a short-lived token."""

    type: Literal["jwt"]
    client_id: str
    client_secret: Secret

    def issue(self, connection: str, client_id: str, client_secret: str) -> str | None:
        if not (_same(client_id, self.client_id) and _same(client_secret, self.client_secret.reveal())):
            return None
        claims = {"sub": self.client_id, "aud": connection, "exp": int(time()) + TOKEN_SECONDS}
        return jwt.encode({"alg": "HS256"}, claims, self._key())

    def admits(self, push: Push) -> bool:
        checks = jwt.JWTClaimsRegistry(aud={"essential": True, "value": push.connection}, exp={"essential": True})
        try:
            checks.validate(jwt.decode(_credentials(push, "bearer") or "", self._key(), ["HS256"]).claims)
        except (JoseError, ValueError):
            return False
        return True

    def _key(self) -> jwk.OctKey:
        return jwk.OctKey.import_key(
            hashlib.sha256(b"inbound token\x00" + self.client_secret.reveal().encode()).digest()
        )


Inbound = Annotated[
    InboundBasic | InboundApiKey | InboundHmac | InboundUrlToken | InboundJwt, Field(discriminator="type")
]
