"""One attempt at a delivery: call the adapter, and decide from how that ends what happens next."""

import random
import time
from datetime import UTC, datetime

import structlog

from hub.delivery.call_log import note_calls
from hub.delivery.calls import CALLS
from hub.delivery.context import JobContext
from hub.delivery.job import Ending, Job, LeaseLost
from hub.delivery.notes import explain, scrubbed
from hub.sdk import AdapterError, MissingField, NotYet, OutcomeUnknown, Refused, Throttled, Unavailable, Uncertain
from hub.sdk.context import ANY_STEP
from hub.store.database import DatabaseDown
from hub.telemetry.traces import span

log = structlog.get_logger()


async def attempt(context: JobContext, *, is_probe: bool = False) -> Ending:
    """A probe of an open breaker uses up no attempt, so an outage of any length kills no delivery."""
    job, started_at, began = context.job, datetime.now(UTC), time.monotonic()
    result: str
    try:
        with span("delivery", job.message_id, {"delivery": job.id, "connection": context.connection.name}):
            success = await CALLS[job.kind](job, context)
        job.progress.in_doubt = None
        ending, result = Ending(job, success.state, success.note, uses_attempt=True, success=success), success.state
        ending.health = "well" if context.requests else None
    except (LeaseLost, *DatabaseDown):
        return Ending(job, "pending", effects=context.take_effects(), is_urgent=context.has_unsaved_result)
    except Exception as error:  # an adapter's bug must stop one delivery, visibly, and not the worker
        ending, result = _after_failure(context, error, is_probe=is_probe)
        which = {"message": job.message_id, "delivery": job.id, "connection": context.connection.name}
        log.warning("attempt_failed", **which, result=result, state=ending.state)
        if not isinstance(error, AdapterError):
            log.exception("adapter_failed", delivery=job.id)
    ending.effects, ending.is_urgent = context.take_effects(), context.has_unsaved_result
    ending.entry = {"at": started_at, "ms": round((time.monotonic() - began) * 1000), "result": result}
    if ending.note:
        ending.note = ending.entry["note"] = scrubbed(context.client, ending.note)
    note_calls(context, ending)
    return ending


def _after_failure(context: JobContext, error: Exception, *, is_probe: bool) -> tuple[Ending, str]:
    job, note = context.job, explain(error)
    in_doubt = job.progress.in_doubt not in (None, ANY_STEP)
    if isinstance(error, NotYet):
        return Ending(job, "pending", note, retry_in=error.seconds), "waiting"
    if isinstance(error, Throttled):
        wait = _backoff(context, job) if error.retry_after is None else max(error.retry_after, 0.1)
        return Ending(job, "pending", note, retry_in=wait, health="throttled"), "throttled"
    if isinstance(error, Unavailable | OutcomeUnknown):
        ending = Ending(
            job, "pending", note, uses_attempt=not is_probe, retry_in=_backoff(context, job), health="failing"
        )
        if isinstance(error, Unavailable) and error.retry_after:
            ending.retry_in = max(ending.retry_in, error.retry_after)
        if ending.uses_attempt and job.attempts + 1 >= context.connection.settings.retry.attempts:
            ending.state = "uncertain" if in_doubt else "dead"
        return ending, "unknown" if isinstance(error, OutcomeUnknown) else "unavailable"
    if isinstance(error, Uncertain) or in_doubt:
        return Ending(
            job, "uncertain", note, uses_attempt=True, health="failing" if context.requests else None
        ), "unknown"
    ending = Ending(job, "dead", note, uses_attempt=True)
    if isinstance(error, MissingField):
        ending.awaits = context.consulted()
    elif isinstance(error, Refused) and error.status:
        ending.health = "well"  # the vendor is there, and only dislikes this request
    return ending, "refused"


def _backoff(context: JobContext, job: Job) -> float:
    retry = context.connection.settings.retry
    return min(retry.longest_seconds, retry.first_seconds * 2.0 ** min(job.attempts, 40)) * random.uniform(0.5, 1)
