"""Connections to Postgres. Every transaction names the institution that it may see."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg.types.string import TextLoader
from sqlalchemy import Connection, create_engine, event, make_url
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from hub.domain.jsontext import dump_json, parse_trusted_json

EVERY_INSTITUTION = "*"
APPLICATION_ROLE = "amlhub_app"

DatabaseDown = (OperationalError, InterfaceError, PoolTimeout)
"""Errors that say nothing of the work itself, so that it can be tried again."""

# The hub's own statements look rows up by key. Left free, the planner scans a table that was small when it was last
# analysed, and a queue grows a thousandfold in the seconds that follow.
_BY_KEY = ("enable_seqscan", "enable_bitmapscan", "enable_hashjoin", "enable_mergejoin")
_BEGIN = (
    "SELECT set_config('amlhub.institution', %s, true), set_config('role', %s, true), set_config('jit', 'off', true),"
    # A frozen process must not keep its locks.
    " set_config('idle_in_transaction_session_timeout', '20s', true), set_config('TimeZone', 'UTC', true)"
)
_BEGIN_BY_KEY = _BEGIN + "".join(f", set_config('{name}', 'off', true)" for name in _BY_KEY)


class Database:
    def __init__(self, url: str) -> None:
        parsed = make_url(url)
        if parsed.get_backend_name() not in ("postgres", "postgresql"):
            raise ValueError("the database must be Postgres")
        self.engine = create_engine(
            parsed.set(drivername="postgresql+psycopg"),
            pool_size=10,
            max_overflow=10,
            pool_timeout=10,
            pool_use_lifo=True,
            hide_parameters=True,
            json_serializer=dump_json,
            json_deserializer=parse_trusted_json,
            connect_args={"connect_timeout": 5, "client_encoding": "utf8", "application_name": "amlhub"},
        )
        event.listen(self.engine, "connect", _prepare_connection)

    @contextmanager
    def transaction(self, scope: str, *, reporting: bool = False) -> Iterator[Connection]:
        """Commits on success. Row-level security hides all but `scope`, an institution or `EVERY_INSTITUTION`.

        `reporting` is for queries that read many rows, and leaves the planner free.
        """
        with self.engine.connect() as db:
            for last_try in (False, True):
                try:
                    db.exec_driver_sql(_BEGIN if reporting else _BEGIN_BY_KEY, (scope, db.info["role"]))
                    break
                except DBAPIError as error:  # a pooled connection from before Postgres restarted
                    if last_try or not error.connection_invalidated:
                        raise
                    db.rollback()
            yield db
            db.commit()

    def close(self) -> None:
        self.engine.dispose()


def _prepare_connection(connection: psycopg.Connection[Any], record: Any) -> None:
    connection.adapters.register_loader("uuid", TextLoader)
    row = connection.execute("SELECT rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user").fetchone()
    connection.rollback()
    # A login that could bypass row-level security gives that up in every transaction.
    record.info["role"] = APPLICATION_ROLE if row and row[0] else "none"


def lost_a_deadlock(error: DBAPIError) -> bool:
    return isinstance(error.orig, psycopg.errors.DeadlockDetected | psycopg.errors.SerializationFailure)
