"""Connections to Postgres. Every transaction names the institution that it may see."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict
from psycopg.types.string import TextLoader
from sqlalchemy import URL, Connection, create_engine, event, make_url, text
from sqlalchemy.exc import DBAPIError, InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from hub.domain.jsontext import dump_json, parse_trusted_json
from hub.store.statements import AnyRow, Parameter, Session, Statement, call

T = TypeVar("T")

EVERY_INSTITUTION = "*"
APPLICATION_ROLE = "amlhub_app"

DatabaseDown = (OperationalError, InterfaceError, PoolTimeout)
"""Errors that say nothing of the work itself, so that it can be tried again."""

_POOL_SIZE = 10
# A primary that has vanished sends no word, and must be given up for its standby within half a minute.
_LINK = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 25_000}
_SEVERAL_HOSTS = re.compile(r"\w+://(?:[^@/]*@)?[^@/?]*,[^@]*$")
# The hub's own statements look rows up by key. Left free, the planner scans a table that was small when it was last
# analysed, and a queue grows a thousandfold in the seconds that follow.
_BY_KEY = ("enable_seqscan", "enable_bitmapscan", "enable_hashjoin", "enable_mergejoin")
_SETTINGS = {
    "jit": "off",
    "idle_in_transaction_session_timeout": "20s",  # a frozen process must not keep its locks
    "TimeZone": "UTC",
}
_LOGIN = """
    SELECT rolsuper OR rolbypassrls,
        rolsuper OR EXISTS (SELECT FROM pg_roles own WHERE own.rolname = %s AND pg_has_role(own.oid, 'MEMBER')),
        current_setting('default_transaction_isolation')
    FROM pg_roles WHERE rolname = current_user
"""

# Transaction ids are shared by the whole server. One that runs in another database cannot write here.
_HORIZON = text("""
    SELECT coalesce((
        SELECT min(running) FROM pg_snapshot_xip(snapshot) running WHERE NOT EXISTS (
            SELECT FROM pg_stat_activity WHERE backend_xid = CAST(running AS xid) AND datname <> current_database()
        )
    ), pg_snapshot_xmax(snapshot)), pg_snapshot_xmax(snapshot)
    FROM pg_current_snapshot() snapshot
""")


class UnfitLogin(Exception):
    pass


class Database:
    def __init__(self, url: str) -> None:
        self.url, (address, options) = url, _address(url)
        self.engine = create_engine(
            address,
            pool_size=_POOL_SIZE,
            max_overflow=10,
            pool_timeout=10,
            pool_use_lifo=True,
            hide_parameters=True,
            json_serializer=dump_json,
            json_deserializer=parse_trusted_json,
            connect_args=options,
        )
        event.listen(self.engine, "do_connect", lambda dialect, record, args, named: Session.connect(*args, **named))
        event.listen(self.engine, "connect", _prepare_connection)

    @contextmanager
    def transaction(self, scope: str, *, reporting: bool = False) -> Iterator[Connection]:
        """Commits on success. Row-level security hides all but `scope`, an institution or `EVERY_INSTITUTION`.

        `reporting` is for queries that read many rows, and leaves the planner free.
        """
        with self.engine.connect() as db:
            _once_alive(lambda: _begin(db, scope, reporting))
            db.begin()
            try:
                yield db
                call(db, lambda libpq: libpq.exec_(b"COMMIT"))
                db.commit()  # only to let SQLAlchemy know
            except InternalError as error:  # what psycopg calls it when Postgres has ended a frozen process's session
                if isinstance(error.orig, psycopg.errors.ReadOnlySqlTransaction):  # a standby, not yet promoted
                    db.invalidate()
                if db.invalidated:
                    raise _as_outage(error) from error
                raise

    def ask(self, statement: Statement, **parameters: Parameter) -> list[AnyRow]:
        """In a single round trip. The statement is its own transaction, so it calls a function that sets its scope."""
        with self.engine.connect() as db:
            if db.info["reads_committed"]:
                return _once_alive(lambda: statement.run(db, **parameters))
        with self.transaction(EVERY_INSTITUTION) as db:
            return statement.run(db, **parameters)

    def close(self) -> None:
        self.engine.dispose()


def _address(url: str) -> tuple[URL, dict[str, Any]]:
    """With libpq's options. Raises `ValueError` or `ArgumentError`. SQLAlchemy cannot read libpq's list of hosts."""
    url = re.sub(r"^postgresql\+\w+:", "postgresql:", url)
    given: dict[str, Any]
    if _SEVERAL_HOSTS.match(url):
        try:
            parsed, given = URL.create("postgresql"), conninfo_to_dict(url)
        except psycopg.ProgrammingError:
            raise ValueError("libpq cannot read the address") from None
        given.setdefault("target_session_attrs", "read-write")
    else:
        parsed, given = make_url(url), {}
    if parsed.get_backend_name() not in ("postgres", "postgresql"):
        raise ValueError("the database must be Postgres")
    defaults = {name: value for name, value in _LINK.items() if name not in parsed.query}
    options = defaults | given | {"client_encoding": "utf8", "application_name": "amlhub"}
    return parsed.set(drivername="postgresql+psycopg"), options


def read_at_one_moment(db: Connection) -> None:
    """All the transaction's statements then see the same commits. It must come before the first of them."""
    db.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")


def horizon(db: Connection) -> tuple[int, int]:
    """The id of the oldest transaction that may still commit to this database, and the first id not yet in use."""
    oldest, unused = db.execute(_HORIZON).one()
    return int(oldest), int(unused)


def _once_alive(first_use: Callable[[], T]) -> T:
    """Passes over pooled connections from before Postgres restarted."""
    for _ in range(_POOL_SIZE):
        try:
            return first_use()
        except OperationalError as error:
            if not error.connection_invalidated:
                raise
    return first_use()


def _begin(db: Connection, scope: str, reporting: bool) -> None:
    """Sent through libpq itself, so that beginning and all the settings cost one round trip and next to no Python."""
    try:
        call(db, lambda libpq: libpq.exec_(_begin_statement(scope, db.info["role"], reporting)))
    except DBAPIError as error:  # such as a missing role, which says nothing of the work either
        raise _as_outage(error) from error


def _as_outage(error: DBAPIError) -> OperationalError:
    return OperationalError(None, None, error.orig or error, connection_invalidated=error.connection_invalidated)


@lru_cache(maxsize=1024)
def _begin_statement(scope: str, role: str, reporting: bool) -> bytes:
    settings = {"amlhub.institution": scope, "role": role, **_SETTINGS}
    settings.update({} if reporting else dict.fromkeys(_BY_KEY, "off"))
    changes = [sql.SQL("SET LOCAL {} = {}").format(sql.Identifier(name), value) for name, value in settings.items()]
    return sql.SQL("; ").join([sql.SQL("BEGIN ISOLATION LEVEL READ COMMITTED"), *changes]).as_bytes()


def _prepare_connection(connection: psycopg.Connection[Any], record: Any) -> None:
    connection.adapters.register_loader("uuid", TextLoader)
    connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
    # For the session, since psycopg reads no other styles. PgBouncer carries these two from one server to the next.
    connection.execute("SET DateStyle = 'ISO, YMD'; SET IntervalStyle = postgres")
    [(may_bypass, may_give_up, isolation)] = connection.execute(_LOGIN, [APPLICATION_ROLE])
    connection.commit()
    if may_bypass and not may_give_up:
        connection.close()
        raise UnfitLogin(
            "the database login has BYPASSRLS, which would let one institution see another's data:"
            " use a login with NOBYPASSRLS"
        )
    # A login that could bypass row-level security gives that up in every transaction.
    record.info.update(role=APPLICATION_ROLE if may_bypass else "none", reads_committed=isolation == "read committed")


def lost_a_deadlock(error: DBAPIError) -> bool:
    return isinstance(error.orig, psycopg.errors.DeadlockDetected | psycopg.errors.SerializationFailure)
