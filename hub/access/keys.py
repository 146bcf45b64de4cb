"""API keys. Only a digest is stored; a key has 256 random bits, so a fast hash is enough."""

import hashlib
import secrets

from sqlalchemy import bindparam, func, or_, select

from hub.access.roles import Principal, Role
from hub.audit import trail
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.database import EVERY_INSTITUTION
from hub.store.ids import new_id
from hub.store.tables.security import api_keys

PREFIX = "amlhub_"

_VALID_KEY = select(api_keys.c.id, api_keys.c.institution, api_keys.c.role).where(
    api_keys.c.digest == bindparam("digest"),
    api_keys.c.revoked_at.is_(None),
    or_(api_keys.c.expires_at.is_(None), api_keys.c.expires_at > func.now()),
)


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def create_key(unit: Unit, actor: str, institution: str, role: Role, name: str | None = None) -> str:
    key, key_id = PREFIX + secrets.token_urlsafe(32), new_id()
    unit.add(api_keys, {"id": key_id, "institution": institution, "name": name, "role": role, "digest": _digest(key)})
    trail.record(unit, institution, actor, "key.created", key_id, {"role": role})
    return key


def authenticate(hub: Hub, key: str) -> Principal | None:
    """Asks Postgres each time, so that a revoked key stops at once."""
    with hub.database.transaction(EVERY_INSTITUTION) as db:
        row = db.execute(_VALID_KEY, {"digest": _digest(key)}).first()
    if row is None or row.institution not in hub.config.institutions:
        return None
    return Principal(f"key:{row.id}", row.institution, row.role)
