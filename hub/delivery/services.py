"""What the kinds of call share in handing work to an adapter."""

from typing import TypeVar

from hub.delivery.context import JobContext
from hub.delivery.job import Job, Success
from hub.sdk import Finding, NotSent, Refused, Sent
from hub.sdk.capabilities import Service

S = TypeVar("S", bound=Service)


def service_of(job: Job, context: JobContext, kind: type[S]) -> S:
    service = context.connection.offers.services.get(job.service or "")
    if not isinstance(service, kind):
        raise Refused(f"this connection no longer has the service {job.service}")
    return service


def success_of(job: Job, context: JobContext, answer: Sent | NotSent | None) -> Success:
    if not isinstance(answer, NotSent):
        return Success(note=answer.note if answer else None)
    if answer.needs_attention:
        summary = f"{context.connection.name} was not told of a change: {answer.reason}"
        concerned = (job.record_id,) if job.record_id else ()
        context.report(Finding(kind="not_sent", key=job.id, summary=summary, record_ids=concerned))
    return Success("skipped", answer.reason)
