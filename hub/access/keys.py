"""API keys. Only a digest is stored; a key has 256 random bits, so a fast hash is enough."""

import hashlib
import secrets
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field
from sqlalchemy import select, update

from hub.access.roles import Principal, Role, may_hold
from hub.audit import trail
from hub.domain.base import Id, Model, Moment
from hub.records.loading import row_by_id
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.ids import new_id
from hub.store.statements import AnyRow, Statement
from hub.store.tables.security import api_keys, audit

PREFIX = "amlhub_"

_LONGEST_OVERLAP_SECONDS = 90 * 86_400
_VALID_KEY = Statement("SELECT id, institution, role FROM valid_key(:digest)")


class RoleRefused(Exception):
    pass


class KeyEnded(Exception):
    pass


def _in_future(moment: datetime) -> datetime:
    if moment <= datetime.now(UTC):
        raise ValueError("must lie in the future")
    return moment


class KeyRequest(Model):
    role: Role
    name: Id | None = Field(default=None, description="What the key is for.")
    expires_at: Annotated[Moment, AfterValidator(_in_future)] | None = None


class Rotation(Model):
    overlap_seconds: int = Field(
        default=0, ge=0, le=_LONGEST_OVERLAP_SECONDS, description="How long the old key still works."
    )


class Key(BaseModel):
    id: str
    name: str | None
    role: Role
    state: Literal["active", "expired", "revoked"]
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None

    @classmethod
    def of(cls, row: AnyRow) -> "Key":
        is_expired = row.expires_at and row.expires_at <= datetime.now(UTC)
        state = "revoked" if row.revoked_at else "expired" if is_expired else "active"
        return cls.model_validate({**row._asdict(), "state": state})


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def create_key(
    unit: Unit, actor: str, institution: str, role: Role, name: str | None = None, expires_at: datetime | None = None
) -> str:
    if not may_hold(unit.config, institution, role):
        raise RoleRefused(f"the role {role} is only for an institution with `supervises = true`")
    key, key_id = PREFIX + secrets.token_urlsafe(32), new_id()
    grant = {"role": role, "expires_at": expires_at}
    unit.add(api_keys, {"id": key_id, "institution": institution, "name": name, "digest": _digest(key), **grant})
    trail.record(unit, institution, actor, "key.created", key_id, grant)
    return key


def look_up(unit: Unit, key: str) -> Key:
    """For a key that this transaction has made."""
    unit.flush()
    return Key.of(unit.db.execute(select(api_keys).where(api_keys.c.digest == _digest(key))).one())


def rotate_key(unit: Unit, actor: str, institution: str, key_id: str, rotation: Rotation) -> str:
    """The new key has the old one's name, role and lifetime, so that a key which expires never becomes one for good."""
    old = row_by_id(unit, api_keys, institution, key_id, lock=True)
    if (state := Key.of(old).state) != "active":
        raise KeyEnded(f"this key is {state}: create a new one")
    granted_until = _granted_until(unit, old)
    expires_at = granted_until and unit.now + (granted_until - old.created_at)
    key = create_key(unit, actor, institution, old.role, old.name, expires_at)
    ends_at = unit.now + timedelta(seconds=rotation.overlap_seconds)
    ending = "expires_at" if rotation.overlap_seconds else "revoked_at"
    change = update(api_keys).where(api_keys.c.id == key_id)
    unit.db.execute(change.values({ending: min(ends_at, old.expires_at or ends_at)}))
    details = {"successor": look_up(unit, key).id, "overlap_seconds": rotation.overlap_seconds}
    trail.record(unit, institution, actor, "key.rotated", key_id, details)
    return key


def _granted_until(unit: Unit, key: AnyRow) -> datetime | None:
    """An earlier rotation has brought the key's own `expires_at` forward, to the end of its overlap."""
    grant = unit.db.scalar(select(audit.c.details).filter_by(target=key.id, action="key.created"))
    until = grant.get("expires_at") if grant else key.expires_at
    return datetime.fromisoformat(until) if isinstance(until, str) else until


def revoke_key(unit: Unit, actor: str, institution: str, key_id: str) -> Key:
    row = row_by_id(unit, api_keys, institution, key_id, lock=True)
    if row.revoked_at is None:
        change = update(api_keys).where(api_keys.c.id == key_id).values(revoked_at=unit.now)
        row = unit.db.execute(change.returning(api_keys)).one()
        trail.record(unit, institution, actor, "key.revoked", key_id)
    return Key.of(row)


def authenticate(hub: Hub, key: str) -> Principal | None:
    """Asks Postgres each time, so that a revoked key stops at once."""
    row = next(iter(hub.database.ask(_VALID_KEY, digest=_digest(key))), None)
    if row is None or not may_hold(hub.config, row.institution, row.role):
        return None
    return Principal(f"key:{row.id}", row.institution, row.role)
