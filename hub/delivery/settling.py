"""Writing how attempts ended. A worker that has lost its lease writes nothing."""

from collections.abc import Sequence
from typing import Any

import structlog

from hub.cases.handover import record_handovers
from hub.config import Connection
from hub.delivery.call_log import keep_calls
from hub.delivery.effects import hurry_parked
from hub.delivery.job import Ending, Job
from hub.delivery.progress import progress_columns, write_effects
from hub.delivery.revival import awaiting
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Unit
from hub.store.bulk import EACH_BY_ITS_ID, binary
from hub.store.statements import Statement
from hub.store.tables.deliveries import FINISHED
from hub.store.tables.screenings import screening_answers

log = structlog.get_logger()

_LOG_ENTRIES = 50
_END = Statement(f"""
    UPDATE deliveries d SET
        state = r.state, attempts = r.attempts, note = CASE WHEN r.log IS NULL THEN d.note ELSE r.note END,
        log = coalesce(r.log, d.log), in_doubt = r.in_doubt, steps = r.steps, result = r.result,
        awaits = r.awaits, awaits_numbers = r.awaits_numbers, awaits_beyond = r.awaits_beyond,
        due_at = CASE WHEN r.retry_in IS NULL THEN d.due_at ELSE now() + make_interval(secs => r.retry_in) END,
        finished_at = CASE WHEN r.state IN {FINISHED} THEN now() END, lease = NULL, lease_until = NULL
    FROM json_to_recordset(CAST(:rows AS json)) AS r(
        id uuid, lease uuid, state text, attempts int, note text, log json, in_doubt text, steps bytea, awaits uuid[],
        awaits_numbers text[], awaits_beyond bigint, result bytea, retry_in float8
    )
    WHERE d.id = r.id AND d.lease = r.lease AND {EACH_BY_ITS_ID}
    RETURNING d.id
""")


def settle(unit: Unit, connection: Connection, endings: Sequence[Ending]) -> None:
    written = write_endings(unit, [(connection, ending) for ending in endings])
    unit.to_review.update(job.record_id for job in written if job.kind == "screening" and job.record_id)


def write_endings(unit: Unit, endings: Sequence[tuple[Connection, Ending]]) -> list[Job]:
    """Returns the jobs that were written. Screenings that wait for any of them are the caller's to review."""
    if not endings:
        return []
    ids = {row.id for row in _END.run(unit.db, rows=dump_json([_row(unit, ending) for _, ending in endings]))}
    written = [(connection, ending) for connection, ending in endings if ending.job.id in ids]
    write_effects(unit, [(connection, ending.job, ending.effects) for connection, ending in written if ending.effects])
    keep_calls(unit, (ending for _, ending in written), _LOG_ENTRIES)
    for connection, ending in written:
        job = ending.job
        if job.kind == "screening":
            _keep_answer(unit, connection, ending)
        if ending.success and ending.success.then:
            ending.success.then(unit)
        if ending.entry:
            unit.count(job.institution, connection.name, f"attempts.{ending.entry['result']}")
            unit.count(job.institution, connection.name, "attempt_ms", ending.entry["ms"])
    if handovers := [ending.success.handover for _, ending in written if ending.success and ending.success.handover]:
        record_handovers(unit, handovers)
        hurry_parked(unit, {connection.name for connection, ending in written if ending.job.kind == "case"})
    if finished := [ending.job.message_id for _, ending in written if ending.success]:
        log.info("deliveries_finished", count=len(finished), messages=sorted(set(filter(None, finished))))
    return [ending.job for _, ending in written]


def _keep_answer(unit: Unit, connection: Connection, ending: Ending) -> None:
    job = ending.job
    if ending.success and ending.success.result and ending.entry:
        asked = {"delivery_id": job.id, "institution": job.institution, "service": f"{connection.name}.{job.service}"}
        about = {"record_type": job.record_type, "record_id": job.record_id, "version": job.version}
        unit.add(screening_answers, {**asked, **about, **ending.success.result, "ms": ending.entry["ms"]})


def _row(unit: Unit, ending: Ending) -> dict[str, Any]:
    job = ending.job
    row: dict[str, Any] = {
        "id": job.id,
        "lease": job.lease,
        "state": ending.state,
        "attempts": job.attempts + ending.uses_attempt,
    }
    if ending.entry:
        row.update(log=[*(job.log or ()), ending.entry][-_LOG_ENTRIES:], note=ending.note)
    if ending.success is None:
        row.update(progress_columns(unit, job), retry_in=ending.retry_in or None, **awaiting(ending.awaits))
    elif ending.success.result is not None:
        row["result"] = binary(unit.seal(dump_json(ending.success.result)))
    return row
