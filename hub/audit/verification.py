"""Checking a chain against its entries and against checkpoints, a page at a time. It changes nothing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import ColumnElement, func, select, union

from hub.audit import chain
from hub.store.bulk import AnySelect
from hub.store.database import EVERY_INSTITUTION, Database
from hub.store.statements import AnyRow
from hub.store.tables.security import audit, audit_chain

Damage = Literal["altered", "missing", "inserted", "cut", "rewritten"]


class Broken(Exception):
    def __init__(self, damage: Damage, message: str) -> None:
        super().__init__(f"{damage}: {message}")
        self.damage = damage


@dataclass(frozen=True)
class Intact:
    sealed: int
    waiting: int
    """Entries too new to have been sealed."""


def institutions_in(database: Database, checkpoints: Iterable[chain.Checkpoint]) -> list[str]:
    """Not from the configuration: an institution that has left it still has its trail."""
    with database.transaction(EVERY_INSTITUTION, reporting=True) as db:
        stored = db.scalars(union(select(audit.c.institution), select(audit_chain.c.institution)))
        return sorted({*stored, *(each.institution for each in checkpoints)})


def verify(database: Database, institution: str, checkpoints: Sequence[chain.Checkpoint] = ()) -> Intact:
    """Raises `Broken` for the first fault in the institution's chain."""
    witnessed: defaultdict[int, set[str]] = defaultdict(set)
    for each in checkpoints:
        if each.institution == institution:
            witnessed[each.position].add(each.hash)
    with database.transaction(institution) as db:  # the hub may be running: what is sealed from now on is left out
        end = chain.checkpoint(db, institution).position
    own_links = select(audit_chain).where(audit_chain.c.institution == institution, audit_chain.c.position <= end)
    entries = _stream(database, institution, chain.CONTENT.where(audit.c.institution == institution), audit.c.seq)

    position, digest = 0, chain.GENESIS
    for position, link in enumerate(_stream(database, institution, own_links, audit_chain.c.position), start=1):
        digest = _check_link(position, digest, link, next(entries, None))
        if witnessed.get(position, set()) - {digest.hex()}:
            raise Broken("rewritten", f"the chain up to entry {position} is not the one in the checkpoint")
    if (longest := max(witnessed, default=0)) > position:
        raise Broken("cut", f"the chain ends at entry {position}, but a checkpoint has {longest}")
    following = next(entries, None)
    return Intact(position, _count_waiting(database, institution, following.seq) if following else 0)


def _check_link(position: int, previous: bytes, link: AnyRow, entry: AnyRow | None) -> bytes:
    if link.position != position:
        raise Broken("missing", f"entry {position} is gone from the chain")
    if entry is None or entry.seq > link.seq:
        raise Broken("missing", f"entry {position} (seq {link.seq}) is gone from the trail")
    if entry.seq < link.seq:
        raise Broken("inserted", f"the row with seq {entry.seq}, before entry {position}, is not in the chain")
    if (digest := chain.link_hash(previous, position, entry)) != link.hash:
        raise Broken("altered", f"entry {position} (seq {link.seq}) does not match its hash")
    return digest


def _count_waiting(database: Database, institution: str, first_seq: int) -> int:
    """Rows after the chain's end. The sealer takes them in order, so none may lie where it has been or cannot come."""
    linked = select(audit_chain).where(audit_chain.c.seq == audit.c.seq, audit_chain.c.institution == institution)
    unsealed = (audit.c.institution == institution) & (audit.c.seq >= first_seq) & ~linked.exists()
    passed = func.coalesce(select(func.max(audit_chain.c.seq)).scalar_subquery(), 0)
    with database.transaction(EVERY_INSTITUTION, reporting=True) as db:
        summary = select(func.count(), func.min(audit.c.seq), func.max(audit.c.seq), passed).where(unsealed)
        count, first, last, sealed_to = db.execute(summary).one()
        if count and (first <= sealed_to or last > db.scalar(chain.LAST_NUMBER)):
            stray = first if first <= sealed_to else last
            raise Broken("inserted", f"the row with seq {stray}, after the last entry, is not in the chain")
    return int(count)


def _stream(database: Database, institution: str, query: AnySelect, order: ColumnElement[Any]) -> Iterator[AnyRow]:
    rest = query
    while True:
        with database.transaction(institution) as db:
            rows = db.execute(rest.order_by(order).limit(chain.BATCH)).all()
        yield from rows
        if len(rows) < chain.BATCH:
            return
        rest = query.where(order > rows[-1]._mapping[order])
