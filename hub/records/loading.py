"""Loading stored records."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, and_, select, text

from hub.domain import Record
from hub.domain.identity import RECORD_CLASSES, RECORD_TYPES, record_id
from hub.domain.jsontext import dump_json
from hub.runtime.errors import NotFound
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import AnySelect, among, among_texts, rows_of
from hub.store.ids import is_id
from hub.store.statements import AnyRow, Statement
from hub.store.tables.records import RECORD_TABLES, links, record_keys, record_versions, sources

R = TypeVar("R", bound=Record)

_LINK = Statement(f"""
    INSERT INTO links SELECT * FROM {rows_of(links, "rows")} ORDER BY record_id
    ON CONFLICT (record_id, connection) DO UPDATE SET external_id = excluded.external_id, version = excluded.version
""")


def load(unit: Unit, kind: type[R], ids: Collection[str], connection: str = "") -> dict[str, Stored[R]]:
    """By hub id, with each record's link to `connection`."""
    table = RECORD_TABLES[RECORD_TYPES[kind]]
    return {held.id: held for held in load_where(unit, kind, among(table.c.id, ids), connection)} if ids else {}


def load_where(unit: Unit, kind: type[R], condition: ColumnElement[bool], connection: str = "") -> list[Stored[R]]:
    rows = unit.db.execute(_with_links(kind).where(condition), {"connection": connection})
    return [
        Stored(hub_id, institution, source, version, created_at, kind.model_validate(data), external_id, sent_version)
        for hub_id, institution, source, version, created_at, data, external_id, sent_version in rows
    ]


@cache
def _with_links(kind: type[Record]) -> AnySelect:
    table = RECORD_TABLES[RECORD_TYPES[kind]]
    own = (table.c[name] for name in ("id", "institution", "source", "version", "created_at", "data"))
    linked = and_(links.c.record_id == table.c.id, text("links.connection = :connection"))
    return select(*own, links.c.external_id, links.c.version.label("sent")).select_from(table.outerjoin(links, linked))


def load_versions(
    unit: Unit, wanted: Iterable[tuple[Any, str, int]], connection: str = ""
) -> dict[tuple[str, int], Stored[Record]]:
    """Records as they were, each asked for by type, id and version."""
    wanted = set(wanted)
    current: dict[str, Stored[Record]] = {}
    for record_type in {record_type for record_type, _, _ in wanted}:
        ids = {hub_id for of_type, hub_id, _ in wanted if of_type == record_type}
        current |= load(unit, RECORD_CLASSES[record_type], ids, connection)
    found = {(held.id, held.version): held for held in current.values()}
    if older := {hub_id for _, hub_id, version in wanted if (hub_id, version) not in found}:
        for row in unit.db.execute(select(record_versions).where(among(record_versions.c.record_id, older))):
            held = current[row.record_id]
            found[held.id, row.version] = replace(
                held, version=row.version, record=held.record.model_validate(row.data)
            )
    return found


def row_by_id(unit: Unit, table: Any, institution: str, row_id: str, *, lock: bool = False) -> AnyRow:
    """A row of any table that has `id` and `institution`."""
    query = select(table).where(table.c.id == row_id, table.c.institution == institution)
    row = unit.db.execute(query.with_for_update() if lock else query).first() if is_id(row_id) else None
    if row is None:
        raise NotFound(f"there is no such id in {table.name}")
    return row


def possible_ids(unit: Unit, institution: str, record_type: Any, source_id: str) -> list[str]:
    """The hub id that a record with this `source_id` would have, for each of the institution's sources."""
    known = unit.db.execute(select(sources.c.source).where(sources.c.institution == institution)).scalars()
    return [record_id(institution, source, record_type, source_id) for source in known]


def ids_naming(institution: str, record_type: str, keys: Iterable[str]) -> AnySelect:
    """A query for the records that name any of these keys; see `hub.records.keys`. An old version's keys count too."""
    c = record_keys.c
    return select(c.record_id).where(
        c.institution == institution, among_texts(c.key, keys), c.record_type == record_type
    )


def save_links(unit: Unit, connection: str, linked: Iterable[tuple[Stored[Record], str]]) -> None:
    rows: Mapping[str, Any] = {
        held.id: {
            "record_id": held.id,
            "connection": connection,
            "institution": held.institution,
            "record_type": RECORD_TYPES[type(held.record)],
            "external_id": external_id,
            "version": held.version,
        }
        for held, external_id in linked
    }
    if rows:
        _LINK.run(unit.db, rows=dump_json(list(rows.values())))
