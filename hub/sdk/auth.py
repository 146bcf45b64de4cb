"""How the hub proves itself to a vendor. Mutual TLS is the connection's `tls` setting, beside any of these."""

import time
import uuid
from abc import abstractmethod
from base64 import b64encode, urlsafe_b64decode
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, Self
from urllib.parse import quote_plus

from pydantic import Field

from hub.domain import parse_json
from hub.sdk.errors import OutcomeUnknown, Refused, Unavailable
from hub.sdk.http import Http, Reply
from hub.sdk.oauth1 import OAuth1Auth
from hub.sdk.settings import Secret, Settings, Url
from hub.sdk.transport import TokenSlot
from hub.sdk.wire import Wire

HeaderName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")]

_REFUSALS = (400, 401, 403)


class _Fixed(Settings):
    def discard(self, http: Http, sent: Mapping[str, str], status: int) -> bool:
        return False


def basic_header(username: str, password: str) -> str:
    return "Basic " + b64encode(f"{username}:{password}".encode()).decode()


class BasicAuth(_Fixed):
    type: Literal["basic"] = "basic"
    username: str
    password: Secret

    async def headers(self, http: Http) -> Mapping[str, str]:
        return {"authorization": basic_header(self.username, self.password.reveal())}


class ApiKeyAuth(_Fixed):
    type: Literal["api_key"] = "api_key"
    header: HeaderName = "x-api-key"
    key: Secret

    async def headers(self, http: Http) -> Mapping[str, str]:
        return {self.header: self.key.reveal()}


class BearerAuth(_Fixed):
    type: Literal["bearer"] = "bearer"
    token: Secret

    async def headers(self, http: Http) -> Mapping[str, str]:
        return {"authorization": f"Bearer {self.token.reveal()}"}


class MutualTlsAuth(_Fixed):
    """The client certificate in `tls` is all the proof."""

    type: Literal["mtls"] = "mtls"

    async def headers(self, http: Http) -> Mapping[str, str]:
        return {}


@dataclass(frozen=True)
class Token:
    value: str = field(repr=False)
    lifetime: float = 300
    """Seconds from now."""

    @classmethod
    def from_jwt(cls, value: str, fallback_lifetime: float = 300) -> Self:
        """Good until its own `exp`. The claim is only a hint of when to renew, so the signature is not checked."""
        try:
            claims = parse_json(urlsafe_b64decode(value.split(".")[1] + "=="))
            return cls(value, float(claims["exp"]) - time.time())
        except (ValueError, LookupError, TypeError):
            return cls(value, fallback_lifetime)


class TokenAuth(Settings):
    """Logs in once for all work in a process, and again when the token is about to expire or is refused."""

    refusals: ClassVar[tuple[int, ...]] = (401,)
    header: HeaderName = "Authorization"

    @abstractmethod
    async def login(self, http: Http) -> Token: ...

    async def headers(self, http: Http) -> Mapping[str, str]:
        slot = http.transport.tokens.setdefault(id(self), TokenSlot())
        async with slot.lock:
            if slot.value is None or time.monotonic() >= slot.renew_at:
                try:
                    token = await self.login(http)
                except (Refused, OutcomeUnknown) as error:  # the call itself was never made
                    raise Unavailable(f"login failed: {error}") from None
                slot.value = token.value
                slot.renew_at = time.monotonic() + token.lifetime - min(30, token.lifetime / 10)
            return {self.header: f"Bearer {slot.value}"}

    def discard(self, http: Http, sent: Mapping[str, str], status: int) -> bool:
        if status not in self.refusals:
            return False
        slot = http.transport.tokens[id(self)]
        if sent[self.header] == f"Bearer {slot.value}":  # or else another call has renewed it already
            slot.value = None
        return True


class _TokenReply(Wire):
    access_token: str
    expires_in: float | None = None


class _ClientCredentials(TokenAuth):
    token_url: Url
    client_id: str
    scope: str | None = None

    async def _ask(self, http: Http, form: Mapping[str, str], headers: Mapping[str, str]) -> Reply:
        form = {"grant_type": "client_credentials", **({"scope": self.scope} if self.scope else {}), **form}
        return await http.request("POST", self.token_url, form=form, headers=headers, accept=_REFUSALS)


def _token_in(reply: Reply) -> Token:
    if reply.status in _REFUSALS:
        raise reply.error()
    given = reply.parse(_TokenReply)
    return Token(given.access_token, given.expires_in) if given.expires_in else Token.from_jwt(given.access_token)


class OAuth2Auth(_ClientCredentials):
    """OAuth 2.0 client credentials, with the secret sent as HTTP Basic."""

    type: Literal["oauth2"] = "oauth2"
    client_secret: Secret

    async def login(self, http: Http) -> Token:
        """The standard has both form-encoded. Some servers do not decode them, and get them raw once they refuse."""
        pair, slot = (
            (self.client_id, self.client_secret.reveal()),
            http.transport.tokens.setdefault(id(self), TokenSlot()),
        )
        forms = list(dict.fromkeys([basic_header(*map(quote_plus, pair)), basic_header(*pair)]))
        reply = await self._ask(http, {}, {"authorization": forms[slot.login_form]})
        if reply.status in _REFUSALS and len(forms) > 1:
            reply = await self._ask(http, {}, {"authorization": forms[1 - slot.login_form]})
            slot.login_form ^= reply.status not in _REFUSALS
        return _token_in(reply)


class PrivateKeyJwtAuth(_ClientCredentials):
    """OAuth 2.0 client credentials, with a signed assertion in place of a secret (RFC 7523)."""

    type: Literal["private_key_jwt"] = "private_key_jwt"
    private_key: Secret
    key_id: str | None = None
    algorithm: Literal["RS256", "PS256"] = "RS256"
    audience: str | None = None

    async def login(self, http: Http) -> Token:
        from joserfc import errors, jwk, jwt  # slow to import, and few connections need it

        try:
            key = jwk.RSAKey.import_key(self.private_key.reveal())
            key.check_key_op("sign")
        except (ValueError, TypeError, errors.JoseError):  # the TypeError is for a key that needs a password
            raise Refused("private_key is not an unencrypted private RSA key in PEM form") from None
        now = int(time.time())
        claims = {"iss": self.client_id, "sub": self.client_id, "aud": self.audience or str(self.token_url)}
        assertion = jwt.encode(
            {"alg": self.algorithm, **({"kid": self.key_id} if self.key_id else {})},
            {**claims, "jti": str(uuid.uuid4()), "iat": now, "exp": now + 300},
            key,
            algorithms=[self.algorithm],
        )
        kind = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
        form = {"client_id": self.client_id, "client_assertion_type": kind, "client_assertion": assertion}
        return _token_in(await self._ask(http, form, {}))


Auth = Annotated[
    BasicAuth | ApiKeyAuth | BearerAuth | OAuth2Auth | PrivateKeyJwtAuth | OAuth1Auth | MutualTlsAuth,
    Field(discriminator="type"),
]
