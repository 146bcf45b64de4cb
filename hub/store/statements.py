"""SQL for the busiest paths, prepared once on each connection and sent through libpq itself.

SQLAlchemy and a cursor take ten times as long over a statement, and a screening has a dozen of them.
"""

import re
from collections import namedtuple
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from hashlib import blake2b
from typing import Any, NamedTuple, cast

import psycopg
from psycopg.abc import Transformer as RowLoader
from psycopg.adapt import Transformer
from psycopg.errors import error_from_result
from psycopg.pq import ConnStatus, ExecStatus, TransactionStatus
from psycopg.pq.abc import PGconn, PGresult
from sqlalchemy import Connection, Row
from sqlalchemy.exc import DBAPIError, OperationalError

AnyRow = Row[*tuple[Any, ...]]
Parameter = str | bytes | float | None
"""It is sent as text, and Postgres takes its type from where it stands."""

_PARAMETER = re.compile(r"(?<![:\w]):(\w+)")
_SUCCEEDED = (ExecStatus.COMMAND_OK, ExecStatus.TUPLES_OK)


class _Prepared(NamedTuple):
    loader: RowLoader
    make_row: Callable[[Sequence[Any]], AnyRow]


class Session(psycopg.Connection[Any]):
    """A connection that knows which statements it has prepared."""

    @cached_property
    def statements(self) -> dict[bytes, _Prepared]:
        return {}

    def rollback(self) -> None:
        if self.pgconn.transaction_status != TransactionStatus.IDLE:
            self.statements.clear()  # psycopg drops them along with its own, if it has any
        super().rollback()


class Statement:
    """Its parameters are written `:name`. Make each one once, and not for each use."""

    def __init__(self, sql: str) -> None:
        places: dict[str, int] = {}
        self._sql = _PARAMETER.sub(lambda found: f"${places.setdefault(found[1], len(places) + 1)}", sql).encode()
        self._parameters = tuple(places)
        self._name = b"amlhub_" + blake2b(self._sql, digest_size=8).hexdigest().encode()

    def run(self, db: Connection, /, **parameters: Parameter) -> list[AnyRow]:
        values: list[Any] = [_as_text(parameters[name]) for name in self._parameters]
        session = _session(db)
        if (prepared := session.statements.get(self._name)) is None:
            call(db, lambda libpq: libpq.close_prepared(self._name))  # it may have outlived a rollback
            call(db, lambda libpq: libpq.prepare(self._name, self._sql))
        result = call(db, lambda libpq: libpq.exec_prepared(self._name, values))
        is_first_use = prepared is None
        if prepared is None:
            prepared = session.statements[self._name] = _Prepared(Transformer(session), _row_maker(result))
        prepared.loader.set_pgresult(result, set_loaders=is_first_use)
        rows = prepared.loader.load_rows(0, result.ntuples, prepared.make_row)
        result.clear()
        return rows


def call(db: Connection, send: Callable[[PGconn], PGresult]) -> PGresult:
    """One round trip. It raises what SQLAlchemy would."""
    session = _session(db)
    try:
        result = send(session.pgconn)
        if result.status not in _SUCCEEDED:
            raise error_from_result(result)
    except psycopg.Error as error:
        session.statements.clear()
        if session.pgconn.status == ConnStatus.BAD:
            db.invalidate()
            raise OperationalError(None, None, error, connection_invalidated=True) from error
        raise DBAPIError.instance(None, None, error, psycopg.Error) from error
    return result


def _session(db: Connection) -> Session:
    return cast(Session, db.connection.driver_connection)


def _as_text(value: Parameter) -> bytes | None:
    text = value if value is None or isinstance(value, bytes) else str(value).encode()
    if text and b"\x00" in text:  # libpq would silently cut it there
        raise ValueError("Postgres cannot hold a NUL character")
    return text


def _row_maker(result: PGresult) -> Callable[[Sequence[Any]], AnyRow]:
    """Its rows are read like SQLAlchemy's: by name, by position or with `_asdict`."""
    names = [(result.fname(column) or b"").decode() for column in range(result.nfields)]
    return cast(Callable[[Sequence[Any]], AnyRow], partial(tuple.__new__, namedtuple("Row", names, rename=True)))
