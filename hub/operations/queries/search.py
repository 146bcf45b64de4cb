"""Finding anything by any id, and customers by name. Each way of finding is an exact look-up in an index."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Select, func, literal, select, union_all

from hub.domain import RecordType, normalise_account_number
from hub.domain.identity import CORE_SOURCE, HUB_SOURCE, record_id
from hub.operations.queries.filters import cases_about
from hub.records.holdings import accounts_numbered
from hub.records.keys import name_keys
from hub.records.links import linked_to, number_ids
from hub.records.vendor_ids import VendorIds
from hub.runtime.unit import Unit
from hub.store.bulk import among
from hub.store.ids import is_id
from hub.store.tables.deliveries import deliveries
from hub.store.tables.flow import findings, messages
from hub.store.tables.imports import imports
from hub.store.tables.records import (
    RECORD_TABLES,
    accounts,
    alerts,
    cases,
    links,
    record_keys,
    sources,
    transactions,
    verdicts,
)
from hub.store.tables.screenings import screenings

Way = Literal[
    "id",
    "source_id",
    "vendor_id",
    "verdict_id",
    "screening_id",
    "uetr",
    "end_to_end_id",
    "message_id",
    "account_number",
    "mention",
    "name",
]

MOST_HITS = 50
_LOOKED_AT = 200
_RARE, _MOST_CANDIDATES, _MOST_WORDS = 1000, 20_000, 6
_NAMED: tuple[RecordType, ...] = ("actor", "account", "transaction")


class Hit(BaseModel):
    type: RecordType | Literal["delivery", "message", "finding", "import"]
    id: str
    matched: Way = Field(description="`mention` is a record that names the one with this id.")
    source: str = Field(description="For a delivery, its connection.")
    source_id: str | None = None
    title: str | None
    created_at: datetime


class Hits(BaseModel):
    items: list[Hit]
    truncated: bool = Field(description="There are more: the filters of each list give them all.")


def search(unit: Unit, institution: str, wanted: str) -> Hits:
    """The closest kind of match comes first, and within it the newest."""
    ways = list(_ways(unit, institution, wanted))
    every = union_all(*(query.add_columns(literal(rank)).limit(_LOOKED_AT) for rank, (_, query) in enumerate(ways)))
    found: dict[RecordType, dict[str, int]] = {}
    for record_type, hub_id, rank in sorted(unit.db.execute(every), key=lambda row: -row[2]):
        found.setdefault(record_type, {})[hub_id] = rank
    ranked = []
    for record_type, ranks in found.items():
        c = RECORD_TABLES[record_type].c
        query = select(c.id, c.seq, c.source, c.source_id, c.created_at, _title(record_type).label("title"))
        for row in unit.db.execute(query.where(c.institution == institution, among(c.id, ranks))):
            hit = Hit(type=record_type, matched=ways[ranks[row.id]][0], **row._asdict())
            ranked.append((ranks[row.id], -row.seq, hit))
    hits = [*_other_things(unit, institution, wanted.lower()), *(hit for *_, hit in sorted(ranked))]
    return Hits(items=hits[:MOST_HITS], truncated=len(hits) > MOST_HITS)


def _ways(unit: Unit, institution: str, wanted: str) -> Iterator[tuple[Way, Select[str, str]]]:
    """Queries for the type and hub id of records."""

    def records(record_type: RecordType, condition: ColumnElement[bool]) -> Select[str, str]:
        c = RECORD_TABLES[record_type].c
        return select(literal(record_type), c.id).where(condition)

    def naming(key: str) -> Select[str, str]:
        return select(record_keys.c.record_type, record_keys.c.record_id).filter_by(institution=institution, key=key)

    def about(way: Way, ids: Collection[str]) -> Iterator[tuple[Way, Select[str, str]]]:
        yield way, records("case", cases.c.id.in_(cases_about(ids)))
        yield way, records("alert", alerts.c.id.in_(linked_to(ids)))

    if is_id(hub_id := wanted.lower()):
        for record_type, table in RECORD_TABLES.items():
            yield "id", records(record_type, table.c.id == hub_id)
        yield "verdict_id", select(verdicts.c.record_type, verdicts.c.record_id).filter_by(id=hub_id)
        yield "screening_id", select(screenings.c.record_type, screenings.c.record_id).filter_by(id=hub_id)
    known = {CORE_SOURCE, *unit.db.scalars(select(sources.c.source).filter_by(institution=institution))}
    possible = {each: [record_id(institution, source, each, wanted) for source in known] for each in RECORD_TABLES}
    for record_type, table in RECORD_TABLES.items():
        yield "source_id", records(record_type, among(table.c.id, possible[record_type]))
    for record_type in _NAMED:
        if (sent := VendorIds(institution, "").read(record_type, wanted)) != (None, wanted):
            sent_id = record_id(institution, sent[0] or CORE_SOURCE, record_type, sent[1])
            yield "vendor_id", records(record_type, RECORD_TABLES[record_type].c.id == sent_id)
    yield "vendor_id", select(links.c.record_type, links.c.record_id).filter_by(external_id=wanted)
    yield "vendor_id", naming(f"part:{wanted}")
    payment, number = transactions.c, normalise_account_number(wanted)
    yield "uetr", records("transaction", payment.uetr == wanted.lower())
    yield "end_to_end_id", records("transaction", payment.end_to_end_id == wanted)
    yield "message_id", records("transaction", payment.message_reference == wanted)
    if number:
        numbered = [held.id for held in accounts_numbered(unit, institution, number)]
        yield "account_number", records("account", among(accounts.c.id, numbered))
        yield from about("account_number", number_ids(institution, [number]).union(numbered))
        for column in (payment.debtor_number, payment.creditor_number):
            yield "account_number", records("transaction", column == number)
    yield from about("mention", [hub_id for record_type in _NAMED for hub_id in possible[record_type]])
    for prefix in ("actor", "account", "alert"):
        yield "mention", naming(f"{prefix}:{wanted}")
    if not is_id(hub_id) and (keys := sorted(name_keys([wanted]), key=len, reverse=True)[:_MOST_WORDS]):
        yield from (("name", each) for each in _with_all_words(unit, institution, keys))


def _with_all_words(unit: Unit, institution: str, keys: Sequence[str]) -> Iterator[Select[str, str]]:
    """In any order, and customers first. The rarest word gives the candidates."""
    k = record_keys.c
    for record_type in ("actor", "account", "alert"):
        having = {
            key: select(k.record_type, k.record_id).filter_by(institution=institution, key=key, record_type=record_type)
            for key in keys
        }
        counts = [select(func.count()).select_from(having[key].limit(_RARE).subquery()) for key in keys]
        found = unit.db.execute(select(*(each.scalar_subquery() for each in counts))).one()
        if all(found):
            rarest = keys[found.index(min(found))]
            c = having.pop(rarest).limit(_MOST_CANDIDATES).subquery().c
            also = (each.where(k.record_id == c.record_id).offset(0).exists() for each in having.values())
            yield select(c.record_type, c.record_id).where(*also)


def _title(record_type: RecordType) -> ColumnElement[str]:
    data = RECORD_TABLES[record_type].c.data
    if record_type == "transaction":
        title = data["amount"]["value"].astext + " " + data["amount"]["currency"].astext
    else:
        title = data["title" if record_type in ("alert", "case") else "name"].astext
    if record_type == "actor":
        parts = (data[f"{part}_name"].astext for part in ("first", "middle", "last"))
        title = func.coalesce(title, func.nullif(func.concat_ws(" ", *parts), ""))
    return title.self_group()  # type: ignore[no-any-return]


def _other_things(unit: Unit, institution: str, hub_id: str) -> Iterator[Hit]:
    if not is_id(hub_id):
        return
    d, m, which = deliveries.c, messages.c, {"institution": institution, "id": hub_id}
    for connection, kind, state, at in unit.db.execute(
        select(d.connection, d.kind, d.state, d.created_at).filter_by(**which)
    ):
        yield Hit(type="delivery", id=hub_id, matched="id", source=connection, title=f"{kind}, {state}", created_at=at)
    for source, channel, at in unit.db.execute(select(m.source, m.channel, m.received_at).filter_by(**which)):
        yield Hit(type="message", id=hub_id, matched="id", source=source, title=channel, created_at=at)
    f, i = findings.c, imports.c
    for where, summary, at in unit.db.execute(select(f.connection, f.summary, f.created_at).filter_by(**which)):
        yield Hit(type="finding", id=hub_id, matched="id", source=where or HUB_SOURCE, title=summary, created_at=at)
    for options, name, at in unit.db.execute(select(i.options, i.name, i.created_at).filter_by(**which)):
        yield Hit(type="import", id=hub_id, matched="id", source=options["source"], title=name, created_at=at)
