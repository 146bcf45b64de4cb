"""From a bearer credential to a caller, or to the refusal that it has earned."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any, TypeVar

from fastapi import HTTPException

from hub.access import keys
from hub.access.oidc import Issuer, IssuerDown, TokenRefused
from hub.access.rate_limit import spend_request
from hub.access.roles import Principal
from hub.runtime.coalescing import Batches
from hub.runtime.hub import Hub

T = TypeVar("T")

SIGNED_ON = "amlhub.signed_on"
"""In a request's scope, the checked claims of a person who has signed on in the browser."""

# Threads of their own, so that a key is never checked behind a request that waits for a lock.
_THREADS = ThreadPoolExecutor(8, "admission")


async def admit(hub: Hub, credential: str | None, signed_on: Mapping[str, Any] | None = None) -> Principal:
    principal = await _identify(hub, credential) if signed_on is None else _person(hub, signed_on)
    limit = hub.config.institutions[principal.institution].rate_limit
    if limit and (wait := await _in_thread(lambda: spend_request(hub.database, principal.institution, limit))):
        why = f"{principal.institution} may make {limit:g} requests a second"
        raise HTTPException(429, why, {"Retry-After": str(wait)})
    return principal


def _person(hub: Hub, claims: Mapping[str, Any]) -> Principal:
    """Under today's configuration, as for a token."""
    issuer = issuer_of(hub)
    if issuer is None or not issuer.settings.client_id or claims.get("iss") != issuer.settings.issuer:
        raise _unknown("this login has ended")
    try:
        return issuer.principal(claims)
    except TokenRefused as error:
        raise _unknown(str(error)) from None


async def _identify(hub: Hub, credential: str | None) -> Principal:
    if credential is None:
        raise _unknown("send a key as `Authorization: Bearer <key>`")
    if not credential.startswith(keys.PREFIX) and (issuer := issuer_of(hub)):
        try:
            return await issuer.authenticate(credential)
        except TokenRefused as error:
            raise _unknown(str(error)) from None
        except IssuerDown as error:
            raise HTTPException(503, str(error), {"Retry-After": "10"}) from None
    if principal := await _key_checks(hub, asyncio.get_running_loop()).submit(object(), credential):
        return principal
    raise _unknown("this key is unknown, expired or revoked")


@lru_cache(maxsize=1)
def _key_checks(hub: Hub, loop: asyncio.AbstractEventLoop) -> Batches[str, Principal | None]:
    """Requests that wait together with one key share a look-up. It begins after the last of them has arrived."""

    def check(given: Sequence[str]) -> list[Principal | None]:
        found = {key: keys.authenticate(hub, key) for key in set(given)}
        return [found[key] for key in given]

    return Batches(check, _THREADS)


def _in_thread(check: Callable[[], T]) -> Awaitable[T]:
    return asyncio.get_running_loop().run_in_executor(_THREADS, check)


def issuer_of(hub: Hub) -> Issuer | None:
    return _issuer(hub, hub.config.digest)


@lru_cache(maxsize=1)
def _issuer(hub: Hub, configuration: str) -> Issuer | None:
    """One for each configuration, so that a reload takes effect at once."""
    settings = hub.config.hub.oidc
    return Issuer(settings, hub.config) if settings else None


def _unknown(why: str) -> HTTPException:
    return HTTPException(401, why, {"WWW-Authenticate": "Bearer"})
