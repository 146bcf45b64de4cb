"""How much has flowed, at a cost that does not grow with it.

Writers append to `counters`. `compact` moves those rows into sums in one statement, and readers add up both tables in
one statement, so a count is never missed or seen twice. The names in use:

- under a source: `messages`, `duplicates`, `quarantined`, each event's type, and `matched.<route>`;
- under a connection: `routed.<route>`, `queued.<kind>` (with no route), `attempts.<result>` and `attempt_ms`.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Literal

from sqlalchemy import delete, func, select, text

from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.flow import tallies

Span = Literal["minute", "hour", "total"]

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_KEPT = {"minute": timedelta(hours=2), "hour": timedelta(days=8)}
_MOVED_AT_ONCE = 50_000
_START = "CASE {span} WHEN 'total' THEN timestamptz 'epoch' ELSE date_trunc({span}, at) END"
_COMPACT = text(f"""
    WITH moved AS (
        DELETE FROM counters WHERE ctid = ANY(ARRAY(SELECT ctid FROM counters LIMIT {_MOVED_AT_ONCE})) RETURNING *
    ), summed AS (
        INSERT INTO tallies AS t (institution, span, start, connection, name, value, last_at)
        SELECT institution, span, {_START.format(span="span")}, connection, name, sum(value), max(at)
        FROM moved, unnest(ARRAY['minute', 'hour', 'total']) AS span GROUP BY 1, 2, 3, 4, 5
        ON CONFLICT (institution, span, start, connection, name)
        DO UPDATE SET value = t.value + excluded.value, last_at = greatest(t.last_at, excluded.last_at)
    )
    SELECT count(*) FROM moved
""")
_READ = text(f"""
    SELECT start, connection, name, CAST(sum(value) AS bigint), max(last_at) FROM (
        SELECT start, connection, name, value, last_at FROM tallies WHERE institution = :institution AND span = :span
        UNION ALL
        SELECT {_START.format(span=":span")}, connection, name, value, at FROM counters WHERE institution = :institution
    ) every WHERE start >= :since GROUP BY GROUPING SETS ((start, name), (connection, name))
""")


@dataclass
class Sums:
    by_connection: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    by_start: defaultdict[datetime, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    last_message: dict[str, datetime] = field(default_factory=dict)


def read_sums(unit: Unit, institution: str, span: Span = "total", since: datetime = EPOCH) -> Sums:
    sums, which = Sums(), {"institution": institution, "span": span, "since": since}
    for start, connection, name, value, last_at in unit.db.execute(_READ, which):
        if connection is None:
            sums.by_start[start][name] = value
            continue
        sums.by_connection[connection][name] = value
        if name == "messages":
            sums.last_message[connection] = last_at
    return sums


def family(counts: Counter[str], prefix: str) -> dict[str, int]:
    """The counts whose names begin `<prefix>.`, by the rest of the name."""
    return {name.removeprefix(f"{prefix}."): value for name, value in counts.items() if name.startswith(f"{prefix}.")}


def failed_attempts(counts: Counter[str]) -> int:
    """Waiting for a vendor, or being told to slow down, is no failure."""
    return sum(counts[f"attempts.{result}"] for result in ("unavailable", "unknown", "refused"))


def compact(hub: Hub) -> None:
    moved = _MOVED_AT_ONCE
    while moved == _MOVED_AT_ONCE:
        with hub.unit(EVERY_INSTITUTION, reporting=True) as unit:
            is_my_turn = unit.db.scalar(select(func.pg_try_advisory_xact_lock(func.hashtextextended("tallies", 0))))
            moved = unit.db.execute(_COMPACT).scalar_one() if is_my_turn else 0


def drop_old_sums(hub: Hub) -> None:
    with hub.unit(EVERY_INSTITUTION, reporting=True) as unit:
        for span, kept in _KEPT.items():
            unit.db.execute(delete(tallies).where(tallies.c.span == span, tallies.c.start < unit.now - kept))
