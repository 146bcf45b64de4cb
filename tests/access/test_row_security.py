"""Postgres itself keeps institutions apart, should a query forget to."""

import uuid
from contextlib import ExitStack

import pytest
from sqlalchemy import make_url, text
from sqlalchemy.exc import ProgrammingError

from hub.access.keys import authenticate, create_key
from hub.access.rate_limit import spend_request
from hub.store.database import EVERY_INSTITUTION, Database
from hub.store.migrate import migrate
from hub.store.tables import metadata
from tests.support.inside import hub_on

WITHOUT_INSTITUTION = {"activations", "alembic_version", "configurations", "data_keys", "processes", "purge_marks"}
"""These hold nothing of any customer. A new table belongs here only if the same is true of it."""

WALLED = sorted(name for name, table in metadata.tables.items() if "institution" in table.c)
ANY_VALUE = {
    "BIGINT": "CAST(random() * 1e9 AS bigint)",
    "BLOB": "''",
    "BOOLEAN": "false",
    "DATETIME": "now()",
    "INTEGER": "1",
    "JSON": "'{}'",
}


def insert_row(db, name, institution):
    needed = {
        column.name: ANY_VALUE.get(str(column.type), "gen_random_uuid()")
        for column in metadata.tables[name].c
        if not (column.nullable or column.server_default is not None)
    }
    values = {**needed, "institution": f"'{institution}'"}
    names = ", ".join(f'"{column}"' for column in values)
    db.execute(text(f"INSERT INTO {name} ({names}) VALUES ({', '.join(values.values())})"))


@pytest.fixture(scope="module", params=["superuser", "owner"])
def inside(request, postgres):
    """Migrated and used by the one login, with a row of bank-b's and one of bank-c's in every table."""
    with ExitStack() as stack:
        login, url = f"owner_{uuid.uuid4().hex}", postgres.create()
        postgres.execute(f"CREATE ROLE {login} LOGIN NOCREATEROLE PASSWORD '{login}'")
        stack.callback(postgres.execute, f"DROP ROLE {login}")
        stack.callback(postgres.drop, url)
        if request.param == "owner":
            postgres.execute(f"ALTER DATABASE {make_url(url).database} OWNER TO {login}")
            url = make_url(url).set(username=login, password=login).render_as_string(hide_password=False)
        migrate(database := Database(url))
        database.close()
        hub = stack.enter_context(hub_on(url))
        with hub.database.transaction(EVERY_INSTITUTION) as db:
            for name in WALLED:
                insert_row(db, name, "bank-b")
                insert_row(db, name, "bank-c")
        yield hub


def test_every_table_is_walled_or_known_to_need_no_wall(inside):
    tables = "SELECT relname FROM pg_class WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace"
    with inside.database.transaction("bank-a") as db:
        unwalled = db.scalars(text(f"{tables} AND NOT (relrowsecurity AND relforcerowsecurity)"))
        assert set(unwalled) == WITHOUT_INSTITUTION
        assert not db.scalar(text("SELECT rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user"))


@pytest.mark.parametrize(("scope", "seen"), [("bank-b", ["bank-b"]), ("bank-z", []), ("", [])])
def test_a_query_with_its_scope_left_out_returns_nothing_foreign(inside, scope, seen):
    with inside.database.transaction(scope) as db:
        found = {name: db.scalars(text(f"SELECT DISTINCT institution FROM {name}")).all() for name in WALLED}
    assert found == dict.fromkeys(WALLED, seen)


def test_no_foreign_row_can_be_written(inside):
    for name in WALLED:
        with pytest.raises(ProgrammingError, match="row-level security"), inside.database.transaction("bank-z") as db:
            insert_row(db, name, "bank-y")
    for name in set(WALLED) - {"audit", "audit_chain", "verdicts"}:  # which refuse every change
        with inside.database.transaction("bank-z") as db:
            assert db.execute(text(f"UPDATE {name} SET institution = 'bank-z'")).rowcount == 0
            assert db.execute(text(f"DELETE FROM {name}")).rowcount == 0
        with pytest.raises(ProgrammingError, match="row-level security"), inside.database.transaction("bank-b") as db:
            db.execute(text(f"UPDATE {name} SET institution = 'bank-z'"))


def test_checking_a_key_and_a_rate_limit_needs_no_more_rights_and_leaves_no_scope_behind(inside):
    with inside.unit("bank-a") as unit:
        key = create_key(unit, "test", "bank-a", "reader")
    assert authenticate(inside, key).institution == "bank-a"
    assert spend_request(inside.database, "bank-a", 0.001) is None
    assert spend_request(inside.database, "bank-a", 0.001) > 900
    with inside.database.engine.connect() as db:
        assert not db.scalar(text("SELECT current_setting('amlhub.institution', true)"))
    with inside.database.transaction(EVERY_INSTITUTION) as db:
        assert db.scalar(text("SELECT count(*) FROM request_budgets WHERE institution = 'bank-a'")) == 1
