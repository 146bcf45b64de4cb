"""The statements by which workers take deliveries from Postgres."""

import time
from collections.abc import Collection, Sequence
from contextlib import suppress

from hub.config import Connection
from hub.delivery.job import Job
from hub.delivery.vendor_view import views_of
from hub.domain.jsontext import parse_trusted_json
from hub.records.loading import load_versions
from hub.runtime.unit import Unit
from hub.sdk import EventSink
from hub.sdk.context import Progress
from hub.store.bulk import id_list
from hub.store.ids import new_id
from hub.store.statements import Statement
from hub.store.tables.deliveries import UNFINISHED

# Order: nothing goes while an earlier delivery for the same record and connection is unfinished.
# But a check that has stopped holds back no other check, or a corrected payment would go unscreened.
IS_NEXT_FOR_ITS_RECORD = f"""
    NOT EXISTS (
        SELECT FROM deliveries earlier
        WHERE earlier.record_id = d.record_id AND earlier.connection = d.connection AND earlier.seq < d.seq
          AND earlier.state IN {UNFINISHED}
          AND NOT (d.kind = 'screening' AND earlier.kind = d.kind AND earlier.state <> 'pending') OFFSET 0
    )"""
# A lease that has run out needs no tidying: the delivery is simply due again.
IS_DUE = "d.state = 'pending' AND d.due_at <= now() AND (d.lease_until IS NULL OR d.lease_until < now())"

_CLAIM = Statement(f"""
    WITH due AS MATERIALIZED (
        SELECT d.ctid AS place FROM deliveries d
        WHERE d.connection = :connection AND {IS_DUE} AND {IS_NEXT_FOR_ITS_RECORD}
        ORDER BY d.due_at LIMIT :limit FOR UPDATE SKIP LOCKED
    )
    UPDATE deliveries SET lease = :lease, lease_until = now() + make_interval(secs => :seconds)
    WHERE ctid = ANY(ARRAY(SELECT place FROM due))
    RETURNING id, institution, kind, service, created_at, event_type, record_type, record_id, version, data, shadow,
              message_id, attempts, log, in_doubt, steps, params
""")
_RENEW = Statement("""
    UPDATE deliveries SET lease_until = now() + make_interval(secs => :seconds)
    WHERE id = ANY(CAST(:ids AS uuid[])) AND lease = ANY(CAST(:leases AS uuid[])) RETURNING id
""")
_DUE_CONNECTIONS = Statement(f"""
    SELECT c.name FROM connections c
    WHERE NOT c.paused AND (c.blocked_until IS NULL OR c.blocked_until <= now()) AND (
        EXISTS (SELECT FROM feeds f WHERE f.connection = c.name AND f.due_at <= now() OFFSET 0)
        OR EXISTS (SELECT FROM deliveries d WHERE d.connection = c.name AND {IS_DUE} OFFSET 0)
    )
""")


def claim(unit: Unit, connection: Connection, limit: int) -> list[Job]:
    seconds, lease = unit.config.hub.lease_seconds, new_id()
    lease_ends = time.monotonic() + seconds
    rows = _CLAIM.run(unit.db, connection=connection.name, limit=limit, lease=lease, seconds=seconds)
    jobs = []
    for *own, data, shadow, message_id, attempts, log, in_doubt, steps, params in rows:
        job_id, institution, kind, service, created_at, event_type, record_type, record_id, version = own
        job = Job(job_id, institution, kind, service, lease, lease_ends, created_at, event_type, record_type)
        job.record_id, job.version, job.data, job.shadow, job.message_id = record_id, version, data, shadow, message_id
        job.attempts, job.log = attempts, log
        job.progress = Progress(parse_trusted_json(unit.unseal(steps)) if steps else {}, in_doubt)
        job.params = params and parse_trusted_json(unit.unseal(params))
        jobs.append(job)
    subjects = load_versions(
        unit,
        [(job.record_type, job.record_id, job.version) for job in jobs if job.record_id and job.version],
        connection.name,
    )
    for job in jobs:
        job.subject = subjects.get((job.record_id or "", job.version or 0))
    spared = {name for name, it in connection.offers.services.items() if isinstance(it, EventSink) and it.body_only}
    _add_views(unit, connection, [job for job in jobs if job.subject and job.service not in spared])
    return sorted(jobs, key=lambda job: job.id)


def _add_views(unit: Unit, connection: Connection, jobs: Sequence[Job]) -> None:
    """If that fails, each job loads its own, and only the one at fault stops."""
    with suppress(ValueError, LookupError):
        views = views_of(unit, connection, ((job.institution, [job.subject] if job.subject else []) for job in jobs))
        for job in jobs:
            job.view = views[job.institution]


def renew(unit: Unit, jobs: Collection[Job]) -> None:
    """Extend the leases that are half gone. One that another worker has taken over ends at once."""
    seconds, now = unit.config.hub.lease_seconds, time.monotonic()
    if ageing := [job for job in jobs if job.lease_ends - now < seconds * 2 / 3]:
        held = {"ids": id_list(job.id for job in ageing), "leases": id_list({job.lease for job in ageing})}
        kept = {row.id for row in _RENEW.run(unit.db, **held, seconds=seconds)}
        for job in ageing:
            job.lease_ends = now + seconds if job.id in kept else 0


def due_connections(unit: Unit) -> list[str]:
    return [row.name for row in _DUE_CONNECTIONS.run(unit.db)]
