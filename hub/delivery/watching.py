"""What a poll asks after, a page at a time: all that is open, and what has been settled less often as it ages."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any, Generic, TypeVar

from hub.domain import Actor, Alert, Case, Record
from hub.domain.jsontext import dump_json
from hub.records.loading import load
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.statements import Parameter, Statement

R = TypeVar("R", bound=Record)
Span = tuple[datetime, datetime]

PAGE = 500
WATCHED_FOR = timedelta(days=30)

_LONGEST_GAP = timedelta(hours=6)
_LONG_AGO = datetime(1900, 1, 1, tzinfo=UTC)
_NO_ID = "00000000-0000-0000-0000-000000000000"


def _by_time(table: str, column: str, condition: str, wanted: str) -> Statement:
    """The rows in some spans of time, after the last of the previous page."""
    return Statement(f"""
        SELECT r.* FROM json_to_recordset(CAST(:spans AS json)) AS span(since timestamptz, until timestamptz), LATERAL (
            SELECT id, {column} AS place, {wanted} AS is_wanted FROM {table} t
            WHERE connection = :connection AND {condition} AND {column} < span.until
              AND {column} >= greatest(span.since, CAST(:after AS timestamptz))
              AND ({column}, id) > (CAST(:after AS timestamptz), CAST(:after_id AS uuid))
            ORDER BY {column}, id LIMIT {PAGE}
        ) r LIMIT {PAGE}
    """)


_IS_LINKED = "EXISTS (SELECT FROM links WHERE record_id = t.id AND connection = :connection)"
_CASES = _by_time("cases", "updated_at", "status = :status", _IS_LINKED)
_DECIDED_ALERTS = _by_time(
    "alerts",
    "decided_at",
    "outcome <> 'inconclusive'",
    """starts_with(source_id, :prefix)
        AND NOT EXISTS (SELECT FROM verdicts WHERE record_id = t.id AND connection = :connection)""",
)
_UNDECIDED_ALERTS = Statement(f"""
    SELECT id, source_id AS place,
        NOT EXISTS (SELECT FROM verdicts WHERE record_id = t.id AND connection = :connection) AS is_wanted
    FROM alerts t WHERE connection = :connection AND (outcome IS NULL OR outcome = 'inconclusive')
      AND (source_id COLLATE "C", id) > (CAST(:after AS text), CAST(:after_id AS uuid))
      AND source_id COLLATE "C" < CAST(:prefix AS text) || chr(1114111)
    ORDER BY source_id COLLATE "C", id LIMIT {PAGE}
""")
_LINKED_ACTORS = Statement(f"""
    SELECT record_id FROM links WHERE record_id > CAST(:after AS uuid) AND connection = :connection
      AND record_type = 'actor' ORDER BY record_id LIMIT {PAGE}
""")


class Walk(Generic[R]):
    """Called in a transaction, it gives the next page, or None at the end. After the commit, `advance` it."""

    def __init__(self, kind: type[R], statement: Statement, start: Any, **parameters: Parameter) -> None:
        self._kind, self._statement, self._parameters = kind, statement, parameters
        self._place: dict[str, Any] | None = {"after": start, "after_id": _NO_ID}
        self._next: dict[str, Any] | None = None

    def __call__(self, unit: Unit) -> list[Stored[R]] | None:
        if self._place is None or not (rows := self._statement.run(unit.db, **self._parameters, **self._place)):
            return None
        self._next = {"after": rows[-1].place, "after_id": rows[-1].id} if len(rows) == PAGE else None
        found = load(unit, self._kind, [row.id for row in rows if row.is_wanted], str(self._parameters["connection"]))
        return [found[row.id] for row in rows if row.is_wanted]

    def advance(self) -> None:
        self._place = self._next


def case_walks(connection: str, last_round: datetime | None, now: datetime) -> list[Walk[Case]]:
    spans = {"open": [(_LONG_AGO, now)], "closed": due_spans(last_round, now)}
    return [
        Walk(Case, _CASES, _LONG_AGO, connection=connection, status=status, spans=_as_json(spans[status]))
        for status in spans
    ]


def alert_walks(connection: str, prefix: str, last_round: datetime | None, now: datetime) -> list[Walk[Alert]]:
    spans = _as_json(due_spans(last_round, now))
    return [
        Walk(Alert, _UNDECIDED_ALERTS, prefix, connection=connection, prefix=prefix),
        Walk(Alert, _DECIDED_ALERTS, _LONG_AGO, connection=connection, prefix=prefix, spans=spans),
    ]


def linked_actors(unit: Unit, connection: str, after: str | None) -> list[Stored[Actor]]:
    ids = [row.record_id for row in _LINKED_ACTORS.run(unit.db, connection=connection, after=after or _NO_ID)]
    return sorted(load(unit, Actor, ids, connection).values(), key=lambda each: each.id)


def due_spans(last_round: datetime | None, now: datetime) -> list[Span]:
    """The times of settling, oldest first, of all that has reached one of the ages for asking since the last round."""
    if last_round is None or last_round > now:
        return [(now - WATCHED_FOR, now)]
    spans: list[Span] = []
    for age in reversed(_ages()):
        since, until = max(last_round - age, now - WATCHED_FOR), now - age
        if spans and since <= spans[-1][1]:
            since = spans.pop()[0]
        spans.append((since, until))
    return spans


@cache
def _ages() -> list[timedelta]:
    """Each is a quarter more than the one before, and at most six hours."""
    ages = [timedelta(0)]
    while (age := ages[-1] + min(max(ages[-1] / 4, timedelta(seconds=1)), _LONGEST_GAP)) < WATCHED_FOR:
        ages.append(age)
    return ages


def _as_json(spans: Sequence[Span]) -> bytes:
    return dump_json([{"since": since, "until": until} for since, until in spans])
