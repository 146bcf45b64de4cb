"""A login keeps the key or token that it was made with, so that the API can judge it afresh on every request.

The cookie is a random encryption key. Postgres holds the cookie's digest and the credential encrypted under it,
so neither a copy of the database nor a cookie that was logged out gives the credential away.
"""

import hashlib
import hmac
from datetime import timedelta

from cryptography.fernet import Fernet
from sqlalchemy import delete, func, select

from hub.access.roles import Principal
from hub.audit import trail
from hub.runtime.hub import Hub
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.sessions import sessions

COOKIE = "amlhub_session"
LIFETIME = timedelta(hours=8)


def begin(hub: Hub, caller: Principal, credential: str) -> str:
    """Returns the cookie."""
    cookie = Fernet.generate_key().decode().rstrip("=")
    row = {"digest": _digest(cookie), "credential": _cipher(cookie).encrypt(credential.encode()).decode()}
    with hub.unit(caller.institution) as unit:
        unit.db.execute(delete(sessions).where(sessions.c.expires_at < func.now()))
        unit.add(sessions, {**row, "institution": caller.institution, "expires_at": unit.now + LIFETIME})
        trail.record(unit, caller.institution, caller.name, "session.started")
    return cookie


def credential_of(hub: Hub, cookie: str) -> bytes | None:
    live = select(sessions.c.credential).where(sessions.c.digest == _digest(cookie), sessions.c.expires_at > func.now())
    with hub.database.transaction(EVERY_INSTITUTION) as db:
        encrypted = db.execute(live).scalar()
    return None if encrypted is None else _cipher(cookie).decrypt(encrypted)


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
