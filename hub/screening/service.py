"""Screens while the caller waits: one transaction, all the calls at once, and a second transaction for the decision."""

import asyncio
import time
from collections.abc import Callable, Coroutine, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import structlog

from hub.access.roles import Principal
from hub.config import Connection, Policy
from hub.decisions.views import Screening
from hub.delivery import queue
from hub.delivery.clients import VendorClients
from hub.delivery.job import Ending, Job
from hub.domain import Record
from hub.domain.identity import CORE_SOURCE
from hub.intake import inbox
from hub.records.saving import prepare
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.screening.batching import Batches, Item, Result
from hub.screening.concluding import Conclusion, conclude
from hub.screening.inline import InlineContext
from hub.screening.inline_calls import InlineCalls, until
from hub.screening.opening import CHANNEL, Opened, Request, open_screenings
from hub.store.database import EVERY_INSTITUTION, DatabaseDown
from hub.store.ids import new_id

log = structlog.get_logger()

_LOOK_AGAIN_SECONDS = 0.025
_HEARTBEAT_SECONDS = 0.5
_DRAIN_SECONDS = 5

Calls = dict[asyncio.Task[Ending], InlineContext]


class ScreeningService:
    """All its methods are called on the API's event loop."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._clients = hub, VendorClients(hub)
        self._calls: dict[str, InlineCalls] = {}
        self._opening: dict[str, Batches[Request, Opened]] = {}
        self._concluding: dict[str, Batches[Conclusion, Screening]] = {}
        self._held: dict[str, Job] = {}
        self._background: set[asyncio.Task[None]] = set()
        self._keeper = asyncio.create_task(self._keep_leases())

    async def screen(self, caller: Principal, policy: Policy, record: Record, body: bytes) -> Screening:
        """Returns once a decision is committed, whether by this request or by an earlier one."""
        deadline_at = datetime.now(UTC) + timedelta(milliseconds=policy.settings.deadline_ms)
        origin = Origin(caller.institution, CORE_SOURCE, message_id=new_id())
        clients = {name: self._clients.to(target.connection) for name, target in policy.targets.items()}
        # Chosen now: after a reload, asking for the old connection's again would displace the new one's slots.
        inline = {target.connection: self._calls_to(target.connection) for target in policy.targets.values()}
        request = Request(caller, origin, policy, prepare(record, origin), body, deadline_at, clients)
        if caller.institution not in self._opening:
            self._opening[caller.institution] = self._batches(caller.institution, open_screenings)
            self._concluding[caller.institution] = self._batches(caller.institution, conclude)
        with inbox.traced(origin, CHANNEL):
            opened = await self._opening[caller.institution].submit(request.item.id, request)
        calls = {asyncio.create_task(inline[each.connection].make(each, deadline_at)): each for each in opened.calls}
        self._held.update((context.job.id, context.job) for context in opened.calls)
        written: Calls = {}
        try:
            if deciding := [call for call, context in calls.items() if not context.shadow]:
                await asyncio.wait(deciding, timeout=until(deadline_at))
            ended = {call: context for call, context in calls.items() if call.done()}
            standing = await self._conclude(request, opened.record, ended)
            written = ended
        finally:
            for call, context in calls.items():
                self._follow_up(inline[context.connection], call, context, is_written=call in written)
        while standing.decided_at is None:  # a worker, or the same request before this one, is asking a vendor
            await asyncio.sleep(min(_LOOK_AGAIN_SECONDS, until(deadline_at)))
            standing = await self._conclude(request, opened.record, {})
        return standing

    async def close(self) -> None:
        """Calls that are still out after a while are left to the workers, when their leases end."""
        if self._background:
            await asyncio.wait(self._background, timeout=_DRAIN_SECONDS)
        for task in (tasks := [self._keeper, *self._background]):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await self._clients.close()

    def _calls_to(self, connection: Connection) -> InlineCalls:
        calls = self._calls.get(connection.name)
        if calls is None or calls.connection is not connection:
            calls = self._calls[connection.name] = InlineCalls(self._hub, connection)
        return calls

    async def _conclude(self, request: Request, record: Record | None, ended: Calls) -> Screening:
        endings = [(context, call.result()) for call, context in ended.items()]
        conclusion = Conclusion(request.screening_id, record, endings)
        return await self._concluding[request.origin.institution].submit(request.screening_id, conclusion)

    def _batches(self, institution: str, work: Callable[[Unit, Sequence[Item]], list[Result]]) -> Batches[Item, Result]:
        return Batches(lambda items: transact(self._hub, institution, lambda unit: work(unit, items)))

    def _follow_up(
        self, inline: InlineCalls, call: asyncio.Task[Ending], context: InlineContext, *, is_written: bool
    ) -> None:
        if is_written and not context.concerns_the_breaker(call.result()):
            del self._held[context.job.id]
        else:
            self._start(self._finish(inline, call, context, is_written=is_written))

    async def _finish(
        self, inline: InlineCalls, call: asyncio.Task[Ending], context: InlineContext, *, is_written: bool
    ) -> None:
        try:
            await inline.finish(context, await call, is_written=is_written)
        finally:
            del self._held[context.job.id]

    async def _keep_leases(self) -> None:
        while True:
            await asyncio.sleep(_HEARTBEAT_SECONDS)
            ageing_from = time.monotonic() + self._hub.config.hub.lease_seconds / 2
            if ageing := [job for job in self._held.values() if 0 < job.lease_ends < ageing_from]:
                try:
                    await asyncio.to_thread(self._renew, ageing)
                except DatabaseDown:
                    log.warning("database_unreachable")

    def _renew(self, jobs: Sequence[Job]) -> None:
        transact(self._hub, EVERY_INSTITUTION, lambda unit: queue.renew(unit, jobs))

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._background.add(task)
        task.add_done_callback(self._background.discard)
