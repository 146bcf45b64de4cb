"""Screens while the caller waits: one transaction, all the calls at once, and a second transaction for the decision."""

import asyncio
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import UTC, datetime, timedelta

from hub.access.roles import Principal
from hub.config import Connection, Policy
from hub.decisions.views import Screening
from hub.delivery.clients import VendorClients
from hub.delivery.job import Ending
from hub.delivery.runner import Runner
from hub.domain import Record
from hub.intake import inbox
from hub.records.saving import prepare
from hub.routing import transact
from hub.runtime.coalescing import Batches, Item, Result
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.screening.concluding import Conclusion, conclude
from hub.screening.inline import InlineContext
from hub.screening.opening import CHANNEL, Opened, open_screenings
from hub.screening.repeats import Request
from hub.store.ids import new_id

_LOOK_AGAIN_SECONDS = 0.025
_DRAIN_SECONDS = 5
_AT_A_TIME = 50


class ScreeningService:
    """All its methods are called on the API's event loop."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._clients = hub, VendorClients(hub)
        self._runners: dict[str, Runner] = {}
        self._running: dict[Runner, asyncio.Task[None]] = {}
        self._opening: dict[tuple[str, str], Batches[Request, Opened]] = {}
        self._concluding: dict[str, Batches[Conclusion, Screening]] = {}

    async def screen(self, caller: Principal, policy: Policy, record: Record, body: bytes, source: str) -> Screening:
        """Returns once a decision is committed, whether by this request or by an earlier one."""
        deadline_at = datetime.now(UTC) + timedelta(milliseconds=policy.settings.deadline_ms)
        origin = Origin(caller.institution, source, message_id=new_id())
        # Chosen now: after a reload, asking for the old connection's again would displace the new one's slots.
        runners = {target.connection: self._runner_for(target.connection) for target in policy.targets.values()}
        clients = {name: runners[target.connection].client for name, target in policy.targets.items()}
        request = Request(caller, origin, policy, prepare(record, origin), body, deadline_at, clients)
        if (caller.institution, source) not in self._opening:
            self._opening[caller.institution, source] = self._batches(caller.institution, open_screenings)
        if caller.institution not in self._concluding:
            self._concluding[caller.institution] = self._batches(caller.institution, conclude)
        with inbox.traced(origin, CHANNEL):
            opened = await self._opening[caller.institution, source].submit(request.item.id, request)
        calls = {call: self._begin(runners[call.connection], call) for call in opened.calls}
        written: Collection[InlineContext] = ()
        try:
            if deciding := [future for call, future in calls.items() if not call.shadow]:
                await asyncio.wait(deciding, timeout=_until(deadline_at))
            ended = {call: ending for call in calls if (ending := runners[call.connection].ending_of(call))}
            standing = await self._conclude(caller, opened, ended)
            written = ended
        finally:
            for call in calls:
                runners[call.connection].leave(call, is_written=call in written, is_ailing=call.is_ailing)
        # A worker, or the same request before this one, may be asking a vendor.
        while standing.decided_at is None or (opened.is_renewed and _is_awaited(standing, deadline_at)):
            await asyncio.sleep(min(_LOOK_AGAIN_SECONDS, _until(deadline_at)))
            standing = await self._conclude(caller, opened, {})
        return standing

    async def close(self) -> None:
        """Calls that are still out after a while are left to the workers, when their leases end."""
        for runner in self._running:
            runner.stop()
        if tasks := list(self._running.values()):
            await asyncio.wait(tasks, timeout=_DRAIN_SECONDS)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await self._clients.close()

    def _runner_for(self, connection: Connection) -> Runner:
        runner = self._runners.get(connection.name)
        if runner is None or runner.client.connection is not connection:
            runner = self._runners[connection.name] = Runner(self._clients.to(connection))
        return runner

    def _begin(self, runner: Runner, call: InlineContext) -> asyncio.Future[Ending]:
        if runner not in self._running:
            self._running[runner] = asyncio.create_task(self._run(runner))
        return runner.begin(call)

    async def _run(self, runner: Runner) -> None:
        try:
            await runner.run()
        finally:
            del self._running[runner]

    async def _conclude(self, caller: Principal, opened: Opened, ended: Mapping[InlineContext, Ending]) -> Screening:
        conclusion = Conclusion(opened.screening_id, opened.record, list(ended.items()))
        return await self._concluding[caller.institution].submit(opened.screening_id, conclusion)

    def _batches(self, institution: str, work: Callable[[Unit, Sequence[Item]], list[Result]]) -> Batches[Item, Result]:
        return Batches(lambda items: transact(self._hub, institution, lambda unit: work(unit, items)), most=_AT_A_TIME)


def _is_awaited(screening: Screening, deadline_at: datetime) -> bool:
    return datetime.now(UTC) < deadline_at and any(it.status == "late" and not it.shadow for it in screening.answers)


def _until(moment: datetime) -> float:
    """A timer may fire a little early, so this ends just after."""
    return max(0, (moment - datetime.now(UTC)).total_seconds()) + 0.001
