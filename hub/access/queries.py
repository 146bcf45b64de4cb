"""Asking Postgres something in a single round trip, for the checks that come before every request."""

from collections.abc import Sequence

from sqlalchemy.exc import DBAPIError

from hub.store.bulk import AnyRow
from hub.store.database import Database


def ask(database: Database, statement: str, parameters: Sequence[object]) -> AnyRow | None:
    """The statement is its own transaction, so it calls a function that sets its own scope."""
    try:
        return _first_row(database, statement, parameters)
    except DBAPIError as error:  # a pooled connection from before Postgres restarted
        if not error.connection_invalidated:
            raise
        return _first_row(database, statement, parameters)


def _first_row(database: Database, statement: str, parameters: Sequence[object]) -> AnyRow | None:
    with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as db:
        return db.exec_driver_sql(statement, tuple(parameters)).first()
