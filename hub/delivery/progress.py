"""Storing how far attempts have come, before and after their calls that are not safe to repeat."""

import time
from collections.abc import Sequence

from hub.cases.membership import departures_of
from hub.config import Connection
from hub.decisions.hits import note_alerts
from hub.delivery.effects import take_in, write_links_and_memory
from hub.delivery.job import Job
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Unit
from hub.sdk.context import Effects
from hub.store.bulk import EACH_BY_ITS_ID, binary
from hub.store.statements import Statement

_SAVE = Statement(f"""
    UPDATE deliveries d
    SET in_doubt = r.in_doubt, steps = r.steps, lease_until = now() + make_interval(secs => :seconds)
    FROM json_to_recordset(CAST(:rows AS json)) AS r(id uuid, lease uuid, in_doubt text, steps bytea)
    WHERE d.id = r.id AND d.lease = r.lease AND {EACH_BY_ITS_ID}
    RETURNING d.id
""")


def save_progress(unit: Unit, connection: Connection, attempts: Sequence[tuple[Job, Effects]]) -> list[float]:
    """For each, when its renewed lease ends. That is 0 where the lease was lost, and nothing is written then."""
    seconds = unit.config.hub.lease_seconds
    lease_ends = time.monotonic() + seconds
    rows = [{"id": job.id, "lease": job.lease, **progress_columns(unit, job)} for job, _ in attempts]
    held = {row.id for row in _SAVE.run(unit.db, rows=dump_json(rows), seconds=seconds)}
    write_effects(unit, [(connection, job, effects) for job, effects in attempts if effects and job.id in held])
    return [lease_ends if job.id in held else 0 for job, _ in attempts]


def progress_columns(unit: Unit, job: Job) -> dict[str, str | None]:
    steps = binary(unit.seal(dump_json(job.progress.steps))) if job.progress.steps else None
    return {"in_doubt": job.progress.in_doubt, "steps": steps}


def write_effects(unit: Unit, done: Sequence[tuple[Connection, Job, Effects]]) -> None:
    _drop_links_to_wrong_cases(unit, [(job, effects) for _, job, effects in done if job.kind == "case"])
    write_links_and_memory(unit, [(connection, effects) for connection, _, effects in done])
    for connection, job, effects in done:
        alert_ids = take_in(unit, connection, effects, job.institution, shadow=job.shadow)
        if alert_ids and job.kind == "screening" and job.record_id:
            note_alerts(unit, job.institution, job.id, job.record_id, alert_ids)
            unit.to_review.add(job.record_id)


def _drop_links_to_wrong_cases(unit: Unit, done: Sequence[tuple[Job, Effects]]) -> None:
    """An alert that has left its case meanwhile must not be known by what that case calls it."""
    linking = {
        job.record_id or "" for job, effects in done if any(held.id != job.record_id for held, _ in effects.links)
    }
    left = {(each.delivery_id, each.alert_id) for each in departures_of(unit, "case_id", linking)} if linking else ()
    for job, effects in done if left else ():
        effects.links = [link for link in effects.links if (job.id, link[0].id) not in left]
