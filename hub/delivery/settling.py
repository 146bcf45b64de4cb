"""Writing how attempts ended. A worker that has lost its lease writes nothing."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import text

from hub.config import Connection
from hub.delivery.effects import apply_effects
from hub.delivery.job import Ending
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Unit
from hub.store.bulk import binary, encode
from hub.store.tables.deliveries import FINISHED

_LOG_ENTRIES = 50
_END = text(f"""
    UPDATE deliveries d SET
        state = r.state, attempts = r.attempts, note = CASE WHEN r.log IS NULL THEN d.note ELSE r.note END,
        log = coalesce(r.log, d.log), in_doubt = r.in_doubt, steps = r.steps, awaits = r.awaits, result = r.result,
        due_at = CASE WHEN r.retry_in IS NULL THEN d.due_at ELSE now() + make_interval(secs => r.retry_in) END,
        finished_at = CASE WHEN r.state IN {FINISHED} THEN now() END, lease = NULL, lease_until = NULL
    FROM json_to_recordset(CAST(:rows AS json)) AS r(
        id uuid, lease uuid, state text, attempts int, note text, log json, in_doubt text, steps bytea, awaits uuid[],
        result bytea, retry_in float8
    )
    WHERE d.id = r.id AND d.lease = r.lease
    RETURNING d.id
""")


def settle(unit: Unit, connection: Connection, endings: Sequence[Ending]) -> None:
    if not endings:
        return
    written = set(unit.db.execute(_END, {"rows": encode([_row(unit, ending) for ending in endings])}).scalars())
    for ending in endings:
        job = ending.job
        if job.id not in written:
            continue
        if ending.effects:
            apply_effects(unit, connection, ending.effects, shadow=job.shadow)
        if ending.success and ending.success.then:
            ending.success.then(unit)
        if ending.entry:
            unit.count(job.institution, connection.name, f"attempts.{ending.entry['result']}")
            unit.count(job.institution, connection.name, "attempt_ms", ending.entry["ms"])


def _row(unit: Unit, ending: Ending) -> dict[str, Any]:
    job = ending.job
    row = {"id": job.id, "lease": job.lease, "state": ending.state, "attempts": job.attempts + ending.uses_attempt}
    if ending.entry:
        row.update(log=[*(job.log or ()), ending.entry][-_LOG_ENTRIES:], note=ending.note)
    if ending.success is None:
        row.update(in_doubt=job.progress.in_doubt, awaits=ending.awaits, retry_in=ending.retry_in or None)
        row["steps"] = binary(unit.seal(dump_json(job.progress.steps))) if job.progress.steps else None
    elif ending.success.result is not None:
        row["result"] = binary(unit.seal(dump_json(ending.success.result)))
    return row
