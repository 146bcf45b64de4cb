"""A login keeps the key, token or claims that it was made with, so that the API judges them afresh on every request.

The cookie is a random encryption key. Postgres holds the cookie's digest and the credential encrypted under it,
so neither a copy of the database nor a cookie that was logged out gives the credential away.
"""

import hashlib
import hmac
from collections.abc import Mapping
from datetime import timedelta
from math import ceil
from typing import Any

from cryptography.fernet import Fernet
from fastapi import Response
from sqlalchemy import delete, func, select

from hub.access.roles import Principal
from hub.audit import trail
from hub.domain.jsontext import dump_json, parse_trusted_json
from hub.runtime.hub import Hub
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.sessions import sessions

COOKIE = "amlhub_session"
LIFETIME = timedelta(hours=8)

_CLAIMS = b"\nclaims "  # no header holds a line break, so no credential that was sent can pass for this


def begin(hub: Hub, caller: Principal, credential: str, lifetime: timedelta) -> str:
    """Returns the cookie."""
    cookie = Fernet.generate_key().decode().rstrip("=")
    row = {"digest": _digest(cookie), "credential": _cipher(cookie).encrypt(credential.encode()).decode()}
    with hub.unit(caller.institution) as unit:
        unit.db.execute(delete(sessions).where(sessions.c.expires_at < func.now()))
        unit.add(sessions, {**row, "institution": caller.institution, "expires_at": unit.now + lifetime})
        trail.record(unit, caller.institution, caller.name, "session.started")
    return cookie


def credential_of(hub: Hub, cookie: str) -> bytes | None:
    live = select(sessions.c.credential).where(sessions.c.digest == _digest(cookie), sessions.c.expires_at > func.now())
    with hub.database.transaction(EVERY_INSTITUTION) as db:
        encrypted = db.execute(live).scalar()
    return None if encrypted is None else _cipher(cookie).decrypt(encrypted)


def from_claims(claims: Mapping[str, Any]) -> str:
    return _CLAIMS.decode() + dump_json(claims).decode()


def claims_in(credential: bytes) -> Any:
    """None for a key or a token."""
    return parse_trusted_json(credential.removeprefix(_CLAIMS)) if credential.startswith(_CLAIMS) else None


def set_cookie(response: Response, cookie: str, lifetime: timedelta, *, secure: bool) -> None:
    seconds = ceil(lifetime.total_seconds())
    response.set_cookie(COOKIE, cookie, max_age=seconds, secure=secure, httponly=True, samesite="strict")


def end(hub: Hub, cookie: str) -> None:
    with hub.database.transaction(EVERY_INSTITUTION) as db:
        db.execute(delete(sessions).where(sessions.c.digest == _digest(cookie)))


def csrf_token(cookie: str) -> str:
    """Scripts cannot read the cookie, so only a page that may read the hub's replies can learn this."""
    return hmac.new(cookie.encode(), b"csrf", "sha256").hexdigest()


def _digest(cookie: str) -> str:
    return hashlib.sha256(cookie.encode()).hexdigest()


def _cipher(cookie: str) -> Fernet:
    return Fernet(cookie + "=")  # the padding is left out of the cookie, where it would need quotes
