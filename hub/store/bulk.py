"""Many rows in one statement. They travel as one JSON text, far cheaper in Python than a parameter for each value."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from sqlalchemy import (
    ARRAY,
    Column,
    ColumnElement,
    Connection,
    DefaultClause,
    Select,
    Subquery,
    Table,
    Text,
    any_,
    cast,
    func,
    literal_column,
    select,
)

from hub.domain.jsontext import dump_json
from hub.store.statements import Statement
from hub.store.tables.base import Uuid

AnySelect = Select[*tuple[Any, ...]]
Rows = Sequence[Mapping[str, Any]]

EACH_BY_ITS_ID = "coalesce(r.id, r.id) = r.id"
"""A condition for joining rows `r` to a table by id. It is always true, but the planner expects one row to pass.

Expecting a hundred, it would read a table that is still small from end to end, and keep that plan as the table grows.
"""


def binary(value: bytes | None) -> str | None:
    """A value for a `bytea` column of such a row."""
    return None if value is None else "\\x" + value.hex()


def rows_of(table: Table, parameter: str) -> str:
    """SQL for the rows in a parameter, typed like the table's."""
    return f"json_populate_recordset(NULL::{table.name}, CAST(:{parameter} AS json))"


def with_defaults(table: Table, without: Sequence[str] = ()) -> tuple[str, str]:
    """The table's column names, and the values for them from a row `r`, with the defaults for what it leaves out."""
    names, values = [], []
    for column in table.columns:
        if column.identity is None and column.name not in without:
            default = column.server_default
            names.append(f'"{column.name}"')
            value = f'r."{column.name}"'
            values.append(f"COALESCE({value}, {default.arg})" if isinstance(default, DefaultClause) else value)
    return ", ".join(names), ", ".join(values)


def insert_all(db: Connection, rows: Mapping[Table, Rows]) -> None:
    """Insert into several tables in one round trip."""
    if rows:
        _insert_statement(frozenset(rows)).run(db, **{table.name: dump_json(rows[table]) for table in rows})


@cache
def _insert_statement(tables: frozenset[Table]) -> Statement:
    parts = []
    for table in sorted(tables, key=lambda table: table.name):
        names, values = with_defaults(table)
        on_conflict = "ORDER BY 1, 2 ON CONFLICT DO NOTHING" if table.info.get("absorbs_repeats") else ""
        parts.append(
            f"into_{table.name} AS (INSERT INTO {table.name} ({names})"
            f" SELECT {values} FROM {rows_of(table, table.name)} r {on_conflict})"
        )
    return Statement(f"WITH {', '.join(parts)} SELECT")


def update_all(db: Connection, table: Table, rows: Rows) -> None:
    """Set, in the rows with these `id`s, the columns that the first one names."""
    if rows:
        _update_statement(table, tuple(name for name in rows[0] if name != "id")).run(db, rows=dump_json(rows))


@cache
def _update_statement(table: Table, names: tuple[str, ...]) -> Statement:
    changes = ", ".join(f'"{name}" = r."{name}"' for name in names)
    rows = rows_of(table, "rows")
    return Statement(f"UPDATE {table.name} t SET {changes} FROM {rows} r WHERE t.id = r.id AND {EACH_BY_ITS_ID}")


def id_list(ids: Iterable[str]) -> str:
    """UUIDs as one parameter, for `CAST(:ids AS uuid[])`."""
    return "{" + ",".join(ids) + "}"


def uuids(parameter: str) -> str:
    """SQL for such a list. In a subquery the planner cannot see its length, and so does not plan anew each time."""
    return f"(SELECT CAST(:{parameter} AS uuid[]))::uuid[]"


@cache
def rows_by(column: Column[Any], *, lock: bool = False) -> Statement:
    """For the whole rows that have one of the UUIDs `ids` in this column. All lock them in one order."""
    query = (
        f"SELECT {', '.join(column.table.c.keys())} FROM {column.table.name} WHERE {column.name} = ANY({uuids('ids')})"
    )
    return Statement(f"{query} ORDER BY {column.name} FOR UPDATE" if lock else query)


def texts(parameter: str) -> str:
    """The same for a parameter that holds a JSON list of texts."""
    return f"ARRAY(SELECT json_array_elements_text(CAST(:{parameter} AS json)))"


def among(column: ColumnElement[Any], ids: Iterable[str]) -> ColumnElement[bool]:
    """`column IN ids` for UUIDs, as one prepared statement however many there are."""
    return column == any_(cast(cast(id_list(ids), Text), ARRAY(Uuid)))


def rows_with(column: Column[Any], ids: Iterable[str]) -> Subquery:
    """The rows of the column's table that `among` selects, for a query that has further conditions.

    Given those, the planner may prefer a partial index, and compare each of its rows with every id.
    """
    return select(column.table).where(among(column, ids)).offset(literal_column("0")).subquery()


def among_texts(column: ColumnElement[Any], values: Iterable[str]) -> ColumnElement[bool]:
    return column == any_(cast(list(values), ARRAY(Text)))


def lock_names(db: Connection, names: Iterable[str]) -> None:
    """Hold these names until the transaction ends. All take them in one order, so none deadlocks on another."""
    name = func.unnest(cast(sorted(set(names)), ARRAY(Text))).column_valued()
    db.execute(func.pg_advisory_xact_lock(func.hashtextextended(name, 0)).select())


def storable(message: str, limit: int = 2000) -> str:
    """Text from outside, cut to length and rid of what Postgres cannot hold."""
    return message[:limit].replace("\x00", "\\u0000").encode(errors="replace").decode()
