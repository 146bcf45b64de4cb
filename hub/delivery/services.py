"""What the kinds of call share in handing work to an adapter."""

from datetime import datetime
from typing import Any, TypeVar

from hub.delivery.context import JobContext
from hub.delivery.job import Job, Success
from hub.domain import Record
from hub.records.bodies import record_body
from hub.sdk import Event, Finding, NotSent, Refused, Sent, Stored
from hub.sdk.capabilities import Service

S = TypeVar("S", bound=Service)


def service_of(job: Job, context: JobContext, kind: type[S]) -> S:
    service = context.connection.offers.services.get(job.service or "")
    if not isinstance(service, kind):
        raise Refused(f"this connection no longer has the service {job.service}")
    return service


def event_of(event_id: str, event_type: str | None, at: datetime, data: Any, subject: Stored[Record] | None) -> Event:
    return Event(event_id, event_type or "", at, record_body(subject) if subject else data, subject)


def success_of(job: Job, context: JobContext, answer: Sent | NotSent | None) -> Success:
    if not isinstance(answer, NotSent):
        return Success(note=answer.note if answer else None)
    if answer.needs_attention:
        summary = f"{context.connection.name} was not told of a change: {answer.reason}"
        concerned = (job.record_id,) if job.record_id else ()
        context.report(Finding(kind="not_sent", key=job.id, summary=summary, record_ids=concerned))
    return Success("skipped", answer.reason)
