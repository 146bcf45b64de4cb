"""For each kind of delivery: what the adapter is given, and what its answer means."""

from base64 import b64encode
from collections.abc import Awaitable, Callable

from hub.delivery.batches import send_batch
from hub.delivery.case_calls import send_case
from hub.delivery.checks import send_check
from hub.delivery.context import JobContext
from hub.delivery.feedback import send_verdict
from hub.delivery.job import Job, Success
from hub.delivery.services import service_of, success_of
from hub.delivery.vendor_view import event_for
from hub.sdk import Download, EventSink, Refused


async def _send_event(job: Job, context: JobContext) -> Success:
    sink = service_of(job, context, EventSink)
    event = event_for(context.connection, job.id, job.event_type or "", job.created_at, job.data, job.subject)
    if job.subject and not sink.body_only:
        event = (await context.own_view()).with_subject(event, job.subject)
    return success_of(job, context, await sink.send(event, context))


async def _run_command(job: Job, context: JobContext) -> Success:
    command = context.connection.offers.commands.get(job.service or "")
    if command is None:
        raise Refused(f"this connection no longer has the operation {job.service}")
    result = await command.run(command.params.model_validate(job.params), context)
    if isinstance(result, Download):
        return Success(result={"media_type": result.media_type, "content": b64encode(result.content).decode()})
    return Success(result={"value": result})


CALLS: dict[str, Callable[[Job, JobContext], Awaitable[Success]]] = {
    "event": _send_event,
    "batch": send_batch,
    "case": send_case,
    "verdict": send_verdict,
    "screening": send_check,
    "command": _run_command,
}
