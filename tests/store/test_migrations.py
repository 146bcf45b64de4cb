"""The migrations make the schema that the code describes."""

from concurrent.futures import ThreadPoolExecutor

import psycopg

from hub.store.database import Database
from hub.store.migrate import current_revision, migrate, needed_revision
from hub.store.tables import metadata

SHAPE = [
    """SELECT table_name, column_name, udt_name, is_nullable, column_default, is_identity, collation_name
       FROM information_schema.columns
       WHERE table_schema = 'public' AND table_name <> 'alembic_version' ORDER BY 1, 2""",
    "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' AND tablename <> 'alembic_version' ORDER BY 1",
]


def shape(url):
    with psycopg.connect(url) as db:
        return [db.execute(query).fetchall() for query in SHAPE]


def test_migrating_from_several_processes_at_once_gives_the_tables_in_the_code(postgres):
    migrated, described = postgres.create(), postgres.create()
    databases = [Database(migrated), Database(migrated), Database(described)]
    assert current_revision(databases[0]) is None
    with ThreadPoolExecutor() as pool:
        list(pool.map(migrate, databases[:2]))
    metadata.create_all(databases[2].engine)

    assert current_revision(databases[0]) == needed_revision()
    assert shape(migrated) == shape(described)
    for database in databases:
        database.close()
