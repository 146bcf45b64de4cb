"""A whole database as one zip file: a manifest, and each table's rows as `COPY` writes them.

It needs neither `pg_dump` nor a superuser. The schema is not in the file, since the migrations give it.
"""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, BinaryIO, NamedTuple, cast

import psycopg
from psycopg import sql
from sqlalchemy import Connection, text

from hub.store.database import EVERY_INSTITUTION, Database, read_at_one_moment
from hub.store.migrate import needed_revision, upgrade

_MANIFEST = "manifest.json"
_FORMAT = 1
_CHUNK_BYTES = 1 << 20
_COLUMNS = text("""
    SELECT relname, array_agg(attname::text ORDER BY attnum) FROM pg_class JOIN pg_attribute ON attrelid = oid
    WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r' AND relname <> 'alembic_version'
      AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
      AND relowner = (SELECT relowner FROM pg_class WHERE oid = 'alembic_version'::regclass)
    GROUP BY 1 ORDER BY 1
""")
_SEQUENCES = text("SELECT sequencename, last_value FROM pg_sequences WHERE schemaname = current_schema()")
_WALLED = text("""
    SELECT relname FROM pg_class WHERE relnamespace = current_schema()::regnamespace AND relforcerowsecurity
""")
_SETTINGS = text("""
    SELECT set_config('amlhub.institution', :scope, true), set_config('statement_timeout', '0', true),
           set_config('idle_in_transaction_session_timeout', '0', true)
""")


class BadBackup(Exception):
    pass


class Manifest(NamedTuple):
    format: int
    revision: str
    made_at: str
    tables: Mapping[str, list[str]]
    sequences: Mapping[str, int | None]
    embedded_key: str | None
    """The master key of an embedded Postgres, where the data cannot be read without it."""


def write_backup(database: Database, file: BinaryIO, embedded_key: Callable[[Connection], str | None]) -> Manifest:
    """Of one moment, while the hub goes on."""
    with (
        _session(database, at_one_moment=True) as db,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, True, 1) as zip_,
    ):
        revision = db.execute(text("SELECT version_num FROM alembic_version")).scalar_one()
        tables = {row[0]: row[1] for row in db.execute(_COLUMNS)}
        for name, columns in tables.items():
            copying = sql.SQL("COPY (SELECT {} FROM {}) TO STDOUT").format(_listed(columns), sql.Identifier(name))
            with _cursor(db).copy(copying) as rows, zip_.open(name, "w", force_zip64=True) as out:
                out.writelines(rows)
        sequences = {row[0]: row[1] for row in db.execute(_SEQUENCES)}
        manifest = Manifest(_FORMAT, revision, datetime.now(UTC).isoformat(), tables, sequences, embedded_key(db))
        zip_.writestr(_MANIFEST, json.dumps(manifest._asdict()))
    return manifest


@contextmanager
def restoring(database: Database, file: BinaryIO) -> Iterator[tuple[Connection, Manifest]]:
    """Into an empty database, up to this version's schema. Nothing is committed unless the block ends well."""
    try:
        with zipfile.ZipFile(file) as zip_, _session(database) as db:
            manifest = _manifest_in(zip_)
            if db.scalar(text("SELECT to_regclass('alembic_version')")):
                raise BadBackup("the database is not empty: restore into a new --data-dir, or a new database")
            upgrade(db, manifest.revision)
            _load(db, zip_, manifest)
            upgrade(db, "head")
            db.execute(_SETTINGS, {"scope": EVERY_INSTITUTION})
            yield db, manifest
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise BadBackup(f"the file is damaged, or is no backup of the hub: {error}") from None


def _manifest_in(zip_: zipfile.ZipFile) -> Manifest:
    try:
        manifest = Manifest(**json.loads(zip_.read(_MANIFEST)))
    except (KeyError, TypeError, ValueError):
        raise BadBackup("the file is no backup of the hub, or is one of a later version") from None
    if manifest.format != _FORMAT or manifest.revision > needed_revision():
        raise BadBackup("the backup is of a later version of the hub")
    return manifest


def _load(db: Connection, zip_: zipfile.ZipFile, manifest: Manifest) -> None:
    """`COPY` is refused under row-level security, and triggers would count what the copied sums hold already."""
    walled, cursor = set(db.scalars(_WALLED)), _cursor(db)
    for name in (name for name, _ in db.execute(_COLUMNS).all() if name in manifest.tables):
        table, is_walled = sql.Identifier(name), name in walled
        alter = sql.SQL("ALTER TABLE {} ").format(table)
        cursor.execute(alter + sql.SQL("DISABLE TRIGGER USER, NO FORCE ROW LEVEL SECURITY"))
        cursor.execute(sql.SQL("DELETE FROM {}").format(table))  # what a migration has put there
        copying = sql.SQL("COPY {} ({}) FROM STDIN").format(table, _listed(manifest.tables[name]))
        with cursor.copy(copying) as rows, zip_.open(name) as content:
            while chunk := content.read(_CHUNK_BYTES):
                rows.write(chunk)
        cursor.execute(
            alter + sql.SQL("ENABLE TRIGGER USER, FORCE ROW LEVEL SECURITY" if is_walled else "ENABLE TRIGGER USER")
        )
    for name, value in manifest.sequences.items():
        if value is not None:
            cursor.execute("SELECT setval(to_regclass(quote_ident(%s)), %s)", [name, value])


@contextmanager
def _session(database: Database, *, at_one_moment: bool = False) -> Iterator[Connection]:
    with database.engine.begin() as db:
        if at_one_moment:
            read_at_one_moment(db)
        db.execute(_SETTINGS, {"scope": EVERY_INSTITUTION})
        yield db


def _cursor(db: Connection) -> psycopg.Cursor[Any]:
    return cast(psycopg.Connection[Any], db.connection.driver_connection).cursor()


def _listed(columns: list[str]) -> sql.Composed:
    return sql.SQL(", ").join(map(sql.Identifier, columns))
