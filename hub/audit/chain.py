"""Sealing entries into a hash chain, one for each institution, in the background so that no writer queues for it.

A chain follows the order of `seq`. Those numbers can commit out of order, so before sealing up to one, the sealer
waits for the transactions that were writing to the trail when it saw that number. None is ever skipped, and an
entry that turns up behind the end of the chain can only have been inserted.
"""

import hashlib
import json
import time
from datetime import UTC, datetime

from pydantic import BaseModel, Field
from sqlalchemy import Connection, Text, cast, extract, func, select, text

from hub.store.bulk import binary, insert_all, lock_names
from hub.store.database import EVERY_INSTITUTION, Database
from hub.store.statements import AnyRow
from hub.store.tables.security import audit, audit_chain

GENESIS = bytes(32)
BATCH = 5000

CONTENT = select(
    audit.c.seq,
    audit.c.institution,
    cast(extract("epoch", audit.c.at), Text).label("at"),
    audit.c.actor,
    audit.c.action,
    audit.c.target,
    cast(audit.c.details, Text).label("details"),
)
"""Entries as text, which is how they are hashed."""

LAST_NUMBER = text("SELECT coalesce(pg_sequence_last_value(pg_get_serial_sequence('audit', 'seq')), 0)")
_LAST_SEALED = select(func.coalesce(func.max(audit_chain.c.seq), 0))
_WRITERS = text("""
    SELECT virtualtransaction FROM pg_locks WHERE relation = 'audit'::regclass AND mode = 'RowExclusiveLock'
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
""")


class Checkpoint(BaseModel):
    """The end of a chain at some time. Kept elsewhere, it shows whether that chain was later cut or rewritten."""

    institution: str
    position: int = Field(ge=0, description="How many entries were sealed.")
    hash: str = Field(pattern=r"^[0-9a-f]{64}$")
    taken_at: datetime


def link_hash(previous: bytes, position: int, entry: AnyRow) -> bytes:
    """`entry` is a row of `CONTENT`."""
    return hashlib.sha256(previous + json.dumps([position, *entry]).encode()).digest()


def checkpoint(db: Connection, institution: str) -> Checkpoint:
    position, digest = _end_of(db, institution)
    return Checkpoint(institution=institution, position=position, hash=digest.hex(), taken_at=datetime.now(UTC))


def seal(database: Database) -> None:
    """Seals all that was committed before the call."""
    with database.transaction(EVERY_INSTITUTION) as db:
        numbered = select(func.max(audit.c.seq)).where(audit.c.seq <= db.scalar(LAST_NUMBER))
        newest = db.scalar(numbered) or 0
        if newest <= db.execute(_LAST_SEALED).scalar_one():
            return
        writers = set(db.scalars(_WRITERS))
    while writers:
        time.sleep(0.05)
        with database.transaction(EVERY_INSTITUTION) as db:
            writers.intersection_update(db.scalars(_WRITERS))
    is_more = True
    while is_more:
        with database.transaction(EVERY_INSTITUTION) as db:
            is_more = _seal_batch(db, newest) == BATCH


def _seal_batch(db: Connection, newest: int) -> int:
    lock_names(db, ["audit_chain"])
    unsealed = CONTENT.where(audit.c.seq > db.scalar(_LAST_SEALED), audit.c.seq <= newest)
    entries = db.execute(unsealed.order_by(audit.c.seq).limit(BATCH)).all()
    ends = {institution: _end_of(db, institution) for institution in {entry.institution for entry in entries}}
    links = []
    for entry in entries:
        before, previous = ends[entry.institution]
        position, digest = ends[entry.institution] = before + 1, link_hash(previous, before + 1, entry)
        links.append({"institution": entry.institution, "position": position, "seq": entry.seq, "hash": binary(digest)})
    if links:  # another scheduler may have been quicker
        insert_all(db, {audit_chain: links})
    return len(links)


def _end_of(db: Connection, institution: str) -> tuple[int, bytes]:
    links = select(audit_chain).where(audit_chain.c.institution == institution)
    last = db.execute(links.order_by(audit_chain.c.position.desc()).limit(1)).first()
    return (last.position, last.hash) if last else (0, GENESIS)
