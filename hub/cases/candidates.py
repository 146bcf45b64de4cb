"""A case manager's latest cases about some subjects. A subject may have thousands, and only the last few are read."""

from collections import defaultdict
from collections.abc import Iterable
from zlib import crc32

from hub.cases.subjects import AlertSubject
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Unit
from hub.store.bulk import lock_names
from hub.store.statements import AnyRow, Statement
from hub.store.tables.records import SUBJECT_COLUMNS

_LOCKS = 64
_LATEST = 20

_FIND = Statement(
    " UNION ALL ".join(
        f"""
        SELECT r.key, c.* FROM json_to_recordset(CAST(:{column} AS json)) AS r(key uuid, kind text), LATERAL (
            SELECT id, seq, kind, state, exclusive, {", ".join(SUBJECT_COLUMNS)} FROM cases
            WHERE {column} = r.key AND connection = :connection AND kind = r.kind AND source = 'hub'
              AND {"true" if column == "subject_payment" else "subject_payment IS NULL"} AND state <> 'abandoned'
            ORDER BY seq DESC LIMIT {_LATEST}
        ) c"""
        for column in SUBJECT_COLUMNS
    )
)


def find(unit: Unit, connection: str, subjects: Iterable[AlertSubject]) -> list[AnyRow]:
    """Oldest first, each with the `key` that it was found by. Until the commit, nobody else opens one for these."""
    wanted: defaultdict[str, set[tuple[str, str]]] = defaultdict(set)
    for subject in subjects:
        for column, key in subject.search_keys.items():
            wanted[column].add((key, subject.kind))
    if not wanted:
        return []
    # Keys share locks, of which Postgres has only thousands.
    lock_names(unit.db, (f"{connection} {crc32(key.encode()) % _LOCKS}" for some in wanted.values() for key, _ in some))
    lists = {name: dump_json([{"key": key, "kind": kind} for key, kind in wanted[name]]) for name in SUBJECT_COLUMNS}
    return sorted(_FIND.run(unit.db, connection=connection, **lists), key=lambda row: row.seq)
