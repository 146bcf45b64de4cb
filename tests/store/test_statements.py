"""Statements that bypass SQLAlchemy behave like those that do not, also when they or their connection fail."""

import time
from contextlib import ExitStack
from datetime import UTC, datetime
from decimal import Decimal

import psycopg
import pytest
from sqlalchemy import text
from sqlalchemy.exc import DataError

from hub.store.database import Database, DatabaseDown
from hub.store.statements import Statement

ECHO = Statement("SELECT CAST(:said AS text) AS said, length(:said)::int AS size")
DIVIDE = Statement("SELECT 1 / CAST(:by AS int)")
ID = "0b0e8c1e-0000-4000-8000-000000000001"


@pytest.fixture
def database(database_url):
    yield (database := Database(database_url))
    database.close()


def end_all_sessions(url):
    with psycopg.connect(url, autocommit=True) as db:
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        db.execute(f"SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE {others}")


@pytest.mark.parametrize("said", ["", "'; DROP TABLE alerts; -- :said $1", "Zoë \\ 株式会社", None])
def test_a_parameter_stays_a_value(database, said):
    assert database.ask(ECHO, said=said) == [(said, None if said is None else len(said))]


def test_a_nul_is_refused_and_not_cut_off(database):
    with pytest.raises(ValueError, match="NUL"):
        database.ask(ECHO, said="bank-a\x00bank-b")


def test_rows_are_those_that_sqlalchemy_gives(database):
    sql = rf"""SELECT '{ID}'::uuid AS id, ARRAY['{ID}'::uuid] AS ids, '{{"value": 0.10}}'::json AS data,
               '\x00ff'::bytea AS sealed, timestamptz '2026-03-01 09:30+01' AS at, NULL::int AS nothing"""
    with database.transaction("bank-a") as db:
        [first], [again], theirs = Statement(sql).run(db), Statement(sql).run(db), db.execute(text(sql)).one()

    assert first._asdict() == again._asdict() == theirs._asdict()
    assert first == (ID, [ID], {"value": Decimal("0.10")}, b"\x00\xff", datetime(2026, 3, 1, 8, 30, tzinfo=UTC), None)


@pytest.mark.parametrize("uses", [0, 10], ids=["alone", "beside what psycopg has prepared"])
def test_a_statement_works_after_a_rollback(database, uses):
    with pytest.raises(DataError), database.transaction("bank-a") as db:
        for _ in range(uses):
            db.execute(text("SELECT 1"))
        DIVIDE.run(db, by=0)

    with database.transaction("bank-a") as db:
        assert DIVIDE.run(db, by=1) == [(1,)]


def test_a_statement_works_after_the_connection_was_used_outside_a_transaction_of_the_hub(database):
    for _ in range(10):
        assert database.ask(ECHO, said="ready") == [("ready", 5)]
        with database.engine.connect() as db:
            for _ in range(10):
                db.execute(text("SELECT 1"))


@pytest.mark.parametrize("is_transaction", [True, False])
def test_connections_from_before_a_restart_are_passed_over(database, database_url, is_transaction):
    with ExitStack() as stack:
        for _ in range(3):
            ECHO.run(stack.enter_context(database.transaction("bank-a")), said="before")
    end_all_sessions(database_url)

    with ExitStack() as stack:
        for _ in range(3):
            db = stack.enter_context(database.transaction("bank-a")) if is_transaction else None
            [row] = ECHO.run(db, said="after") if db else database.ask(ECHO, said="after")
            assert row.said == "after"


@pytest.mark.parametrize(
    "go_on",
    [lambda db: ECHO.run(db, said="late"), lambda db: db.execute(text("SELECT 1")), lambda db: None],
    ids=["a statement", "through SQLAlchemy", "the commit"],
)
def test_a_session_ended_for_a_freeze_is_an_outage_and_no_fault_of_the_work(database, go_on):
    with pytest.raises(DatabaseDown), database.transaction("bank-a") as db:
        db.execute(text("SET LOCAL idle_in_transaction_session_timeout = 1"))
        time.sleep(0.3)
        go_on(db)

    assert database.ask(ECHO, said="next") == [("next", 4)]
