"""Bearer tokens from the configured OpenID Connect issuer.

Signing keys come from the configured address alone: a token's own `jku`, `jwk` or `x5u` is never followed.
"""

import asyncio
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import structlog
from joserfc import jwk, jws, jwt
from joserfc.errors import ClaimError, InvalidKeyIdError, JoseError

from hub.access.roles import PERMISSIONS, Principal, may_hold
from hub.config import Config
from hub.config.general import Oidc
from hub.domain import parse_json
from hub.sdk.errors import AdapterError
from hub.sdk.tls import proxy_address
from hub.sdk.transport import Transport

log = structlog.get_logger()

FRESH_SECONDS = 300
REFETCH_SECONDS = 10
"""The least time between fetches, so that tokens with made-up key ids cannot flood the issuer."""
USABLE_SECONDS = 3600
"""How long known keys still serve while the issuer is out of reach."""

_LEEWAY_SECONDS = 30
_NAME_CLAIMS = ("name", "preferred_username", "email")
# With a shared-secret algorithm, anyone could sign with the issuer's public key.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_HEADERS = jws.JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
_HEADERS.max_header_length = 32 * 1024  # `x5c` holds a whole chain of certificates
_UNREADABLE = (JoseError, ValueError, TypeError, LookupError, RecursionError)


class TokenRefused(Exception):
    """The message says why, and quotes nothing from the token."""


class IssuerDown(Exception):
    pass


class Issuer:
    def __init__(self, settings: Oidc, config: Config) -> None:
        self.settings, self._config = settings, config
        proxy = proxy_address(settings.proxy, settings.proxy_auth)
        self.transport = Transport(settings.urls, settings.tls, proxy, timeout=5)
        self._keys = jwk.KeySet([])
        self._fetched_at = self._tried_at = float("-inf")
        self._fetching = asyncio.Lock()

    async def authenticate(self, token: str) -> Principal:
        if self.settings.audience is None:
            raise TokenRefused("this hub takes no tokens, since it has no audience: use a key")
        return self.principal(await self.checked_claims(token, self.settings.audience))

    async def checked_claims(self, token: str, audience: str) -> dict[str, Any]:
        try:
            claims = await self._signed_claims(token)
            jwt.JWTClaimsRegistry(
                leeway=_LEEWAY_SECONDS,
                iss={"essential": True, "value": self.settings.issuer},
                aud={"essential": True, "value": audience},
                exp={"essential": True},
            ).validate(claims)
        except ClaimError as error:
            raise TokenRefused(f"the token's claim {error.claim} is missing, wrong or out of date") from None
        except _UNREADABLE:
            raise TokenRefused("this is neither a key nor a token signed by the configured issuer") from None
        return claims

    async def _signed_claims(self, token: str) -> dict[str, Any]:
        jws.extract_compact(token.encode(), registry=_HEADERS)  # what is no token at all causes no fetch
        if self._age > USABLE_SECONDS or (self._age > FRESH_SECONDS and not self._fetching.locked()):
            await self._refresh()
        if self._age > USABLE_SECONDS:
            raise IssuerDown("the issuer's signing keys cannot be fetched")
        try:
            return jwt.decode(token, self._keys, registry=_HEADERS).claims
        except InvalidKeyIdError:  # the issuer may have a new key
            await self._refresh()
            return jwt.decode(token, self._keys, registry=_HEADERS).claims

    @property
    def _age(self) -> float:
        return time.monotonic() - self._fetched_at

    async def _refresh(self) -> None:
        async with self._fetching:
            if time.monotonic() - self._tried_at < REFETCH_SECONDS:
                return
            url, headers = self.transport.allowed(self.settings.jwks_url), {"accept": "application/json"}
            try:
                # Fetches are minutes apart, so they keep no socket open.
                status, _, body = await self.transport.send("GET", url, headers, None, repeat_safe=False)
                if status == 200:
                    self._keys, self._fetched_at = jwk.KeySet(list(_signing_keys(body))), time.monotonic()
                else:
                    log.warning("signing_keys_unavailable", status=status)
            except (AdapterError, *_UNREADABLE) as error:
                log.warning("signing_keys_unavailable", exc_info=error)
            self._tried_at = time.monotonic()

    def principal(self, claims: Mapping[str, Any]) -> Principal:
        settings, subject = self.settings, claims.get("sub")
        if not (isinstance(subject, str) and 0 < len(subject) <= 255 and subject.isprintable()):
            raise TokenRefused("the token's claim sub must name the caller")
        named = _translate(claims, settings.institution_claim, settings.institutions)
        institutions = [each for each in self._config.institutions if each in named]
        if len(institutions) != 1:
            raise TokenRefused(f"the token's claim {settings.institution_claim} must name one institution of this hub")
        named = _translate(claims, settings.role_claim, settings.roles)
        roles = [role for role in PERMISSIONS if role in named and may_hold(self._config, institutions[0], role)]
        if not roles:
            raise TokenRefused(f"the token's claim {settings.role_claim} must give a role")
        role, *others = sorted(roles, key=lambda each: -len(PERMISSIONS[each]))
        shown = next((it for key in _NAME_CLAIMS if isinstance(it := claims.get(key), str) and it.isprintable()), None)
        return Principal(f"oidc:{subject}", institutions[0], role, tuple(others), shown and shown[:100])


def _signing_keys(body: bytes) -> Iterator[jwk.Key]:
    """A key of a kind that is not used here spoils none of the others."""
    for described in parse_json(body)["keys"]:
        with suppress(*_UNREADABLE):
            if described["kty"] in ("RSA", "EC") and described.get("use", "sig") == "sig":
                yield jwk.import_key(described)


def _translate(claims: Mapping[str, Any], name: str, meanings: Mapping[str, str] | None) -> set[str]:
    """What a claim of one text or several means. A name such as `realm_access.roles` may be a path."""
    found = _claim(claims, name)
    values = {value for value in (found if isinstance(found, list) else [found]) if isinstance(value, str)}
    return values if meanings is None else {meanings[value] for value in values if value in meanings}


def _claim(claims: object, path: str) -> object:
    """A step of the path may have dots of its own, as a URL or a client's id has."""
    if not isinstance(claims, Mapping):
        return None
    within = (_claim(claims[key], path[len(key) + 1 :]) for key in claims if path.startswith(f"{key}."))
    return claims[path] if path in claims else next((each for each in within if each is not None), None)
