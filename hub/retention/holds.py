"""Legal holds. One on a record keeps from purging all that bears on it, until the hold is lifted."""

from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import insert, select, update

from hub.access.roles import Principal
from hub.audit import trail
from hub.domain import RecordType
from hub.domain.base import Id, Model
from hub.records.loading import row_by_id
from hub.runtime.errors import NotFound
from hub.runtime.unit import Unit
from hub.store.bulk import lock_names
from hub.store.ids import HubId, new_id
from hub.store.statements import AnyRow
from hub.store.tables.records import RECORD_TABLES
from hub.store.tables.security import legal_holds


class HoldRequest(Model):
    record_id: HubId = Field(description="The hub's id of an actor, account, transaction, alert or case.")
    reason: Id | None = Field(default=None, description="Such as the reference of a court order.")


class LegalHold(BaseModel):
    id: str
    record_type: RecordType
    record_id: str
    reason: str | None
    placed_by: str
    placed_at: datetime
    lifted_by: str | None
    lifted_at: datetime | None

    @classmethod
    def of(cls, row: AnyRow) -> "LegalHold":
        return cls.model_validate(row._asdict())


def lock_retention(unit: Unit) -> None:
    """A purge and a new hold take turns, so nothing is purged after its hold has been acknowledged."""
    lock_names(unit.db, ["retention"])


def place(unit: Unit, caller: Principal, asked: HoldRequest) -> LegalHold:
    """A record can be under several holds, one for each matter."""
    record = {"record_type": _type_of(unit, caller.institution, asked.record_id), "record_id": asked.record_id}
    lock_retention(unit)
    new = {"id": new_id(), "institution": caller.institution, "reason": asked.reason, "placed_by": caller.name}
    row = unit.db.execute(insert(legal_holds).values({**new, **record}).returning(legal_holds)).one()
    trail.record(unit, caller.institution, caller.name, "legal_hold.placed", row.record_id, {"hold": row.id})
    return LegalHold.of(row)


def lift(unit: Unit, caller: Principal, hold_id: str) -> LegalHold:
    row = row_by_id(unit, legal_holds, caller.institution, hold_id, lock=True)
    if row.lifted_at is None:
        change = update(legal_holds).where(legal_holds.c.id == hold_id)
        row = unit.db.execute(change.values(lifted_by=caller.name, lifted_at=unit.now).returning(legal_holds)).one()
        trail.record(unit, caller.institution, caller.name, "legal_hold.lifted", row.record_id, {"hold": row.id})
    return LegalHold.of(row)


def _type_of(unit: Unit, institution: str, record_id: str) -> RecordType:
    for record_type, table in RECORD_TABLES.items():
        if unit.db.scalar(select(table.c.id).where(table.c.id == record_id, table.c.institution == institution)):
            return record_type
    raise NotFound("record_id: there is no such record")
