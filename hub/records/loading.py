"""Loading stored records."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, select

from hub.domain import Record
from hub.domain.identity import CORE_SOURCE, RECORD_CLASSES, RECORD_TYPES, record_id
from hub.domain.jsontext import dump_json
from hub.runtime.errors import NotFound
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import AnySelect, among_texts, id_list, rows_of, uuids
from hub.store.ids import is_id
from hub.store.statements import AnyRow, Statement
from hub.store.tables.records import RECORD_TABLES, links, record_keys, record_versions, sources

R = TypeVar("R", bound=Record)

_VERSIONS = Statement(f"""
    SELECT v.record_id, v.version, v.data, v.created_at FROM {rows_of(record_versions, "rows")} r,
        LATERAL (SELECT * FROM record_versions WHERE record_id = r.record_id AND version = r.version OFFSET 0) v
""")
_LINK = Statement(f"""
    INSERT INTO links SELECT * FROM {rows_of(links, "rows")} ORDER BY record_id
    ON CONFLICT (record_id, connection) DO UPDATE SET external_id = excluded.external_id, version = excluded.version
""")
_UNLINK = Statement(f"""
    DELETE FROM links l USING {rows_of(links, "rows")} r WHERE l.record_id = r.record_id AND l.connection = r.connection
""")


def load(unit: Unit, kind: type[R], ids: Collection[str], connection: str = "") -> dict[str, Stored[R]]:
    """By hub id, with each record's link to `connection`."""
    rows = _by_ids(kind).run(unit.db, ids=id_list(ids), connection=connection) if ids else ()
    return {
        hub_id: Stored(hub_id, institution, source, version, created_at, kind.model_validate(data), *rest)
        for hub_id, institution, source, version, created_at, data, *rest in rows
    }


@cache
def _by_ids(kind: type[Record]) -> Statement:
    return Statement(f"""
        SELECT r.id, r.institution, r.source, r.version, r.created_at, r.data, l.external_id, l.version AS sent,
            r.updated_at
        FROM {RECORD_TABLES[RECORD_TYPES[kind]].name} r LEFT JOIN LATERAL (
            SELECT * FROM links WHERE record_id = r.id AND connection = :connection OFFSET 0
        ) l ON true WHERE r.id = ANY({uuids("ids")})
    """)


def load_where(unit: Unit, kind: type[R], condition: ColumnElement[bool]) -> list[Stored[R]]:
    ids = unit.db.scalars(select(RECORD_TABLES[RECORD_TYPES[kind]].c.id).where(condition)).all()
    return list(load(unit, kind, ids).values())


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
    if older := [
        {"record_id": hub_id, "version": version} for _, hub_id, version in wanted if (hub_id, version) not in found
    ]:
        for row in _VERSIONS.run(unit.db, rows=dump_json(older)):
            held = current[row.record_id]
            record = held.record.model_validate(row.data)
            found[held.id, row.version] = replace(held, version=row.version, record=record, changed_at=row.created_at)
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
    return [record_id(institution, source, record_type, source_id) for source in {CORE_SOURCE, *known}]


def ids_naming(institution: str, record_type: str, keys: Iterable[str]) -> AnySelect:
    """A query for the records that name any of these keys; see `hub.records.keys`. An old version's keys count too."""
    c = record_keys.c
    return select(c.record_id).where(
        c.institution == institution, among_texts(c.key, keys), c.record_type == record_type
    )


def stored_of(kind: type[R], row: AnyRow) -> Stored[R]:
    """From a whole row of a record's table."""
    return Stored(row.id, row.institution, row.source, row.version, row.created_at, kind.model_validate(row.data))


def forget_external_ids(unit: Unit, pairs: Collection[tuple[str, str]]) -> None:
    """Each is a record's hub id and a connection."""
    if pairs:
        _UNLINK.run(unit.db, rows=dump_json([{"record_id": hub_id, "connection": name} for hub_id, name in pairs]))


def save_external_ids(unit: Unit, connection: str, linked: Iterable[tuple[Stored[Record], str]]) -> None:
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
