"""Runs the deliveries that one process holds for one connection: their slots, their leases and their endings.

It works in cycles. Each is one transaction that writes how the finished attempts ended and renews the leases of the
rest. Calls run between and during cycles, so Postgres is asked once for many deliveries. A worker's `Pump` is a runner
that also claims deliveries; an API process hands its runner the checks of the screenings that it has begun.
"""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from functools import partial

import structlog

from hub.delivery import queue
from hub.delivery.attempt import attempt
from hub.delivery.context import JobContext, VendorClient, insist
from hub.delivery.job import Ending, Job
from hub.delivery.limits import Allowance
from hub.delivery.settling import settle
from hub.routing import transact
from hub.runtime.coalescing import Batches
from hub.runtime.unit import Unit
from hub.store.database import DatabaseDown
from hub.store.ids import new_id

log = structlog.get_logger()

_WRITE_WITHIN_SECONDS = 0.1
_HEARTBEAT_SECONDS = 0.5


class Runner:
    """All its methods are called on one event loop."""

    def __init__(self, client: VendorClient) -> None:
        self.client, self._settings, self._name = client, client.connection.settings, new_id()
        self._slots, self._is_probing = self._settings.concurrency, False
        self._waiting: deque[JobContext] = deque()
        self._running: dict[tuple[str, str], Job] = {}
        """By id and lease: a delivery whose lease ran out may be claimed again while its first call is still out."""
        self._awaited: dict[JobContext, asyncio.Future[Ending]] = {}
        self._ended: list[Ending] = []
        self._noted: list[Ending] = []
        """Endings that are written, but that the breaker has yet to hear of."""
        self._tasks: set[asyncio.Task[None]] = set()
        self._writing: set[asyncio.Task[None]] = set()
        self._with_effects = Batches(self._settle_all, client.threads)
        self._wanted = asyncio.Event()
        self._is_halted = self._is_stopping = False

    def begin(self, context: JobContext) -> asyncio.Future[Ending]:
        """For a caller who would write the ending with work of its own, and must then call `leave`."""
        self._awaited[context] = future = asyncio.get_running_loop().create_future()
        self._waiting.append(context)
        # Calls to one vendor then start one after another, which the processor's caches reward.
        asyncio.get_running_loop().call_soon(self._fill_slots)
        return future

    def ending_of(self, context: JobContext) -> Ending | None:
        """None while its call is out. One that is still waiting for a slot ends untried, and goes to the workers."""
        future = self._awaited[context]
        if not future.done() and (context.job.id, context.job.lease) not in self._running:
            self._fill_slots()
            if len(self._waiting) <= len(self._tasks) - len(self._running):
                return None  # it has a slot, and is about to start
            self._waiting.remove(context)
            future.set_result(Ending(context.job, "pending"))
        return future.result() if future.done() else None

    def leave(self, context: JobContext, *, is_written: bool, is_ailing: bool) -> None:
        """A call that is still out goes on, since the vendor may have done the work, and is settled like any other."""
        future = self._awaited.pop(context)
        if not future.done():
            return
        ending = future.result()
        if not is_written:
            self._running[context.job.id, context.job.lease] = context.job
            self._writing.add(task := asyncio.create_task(self._finish(ending)))
            task.add_done_callback(self._writing.discard)
        elif ending.health and (ending.health != "well" or is_ailing):  # or each request would lock the breaker's row
            self._noted.append(ending)
            self._wanted.set()

    def stop(self) -> None:
        """Finish the calls under way, and hand the rest back."""
        self._is_stopping = True
        self._wanted.set()

    async def run(self) -> None:
        """Until it holds nothing."""
        while True:
            self._wanted.clear()
            try:
                had_work = await self._cycle()
            except DatabaseDown:
                log.warning("database_unreachable", connection=self.client.connection.name)
                if self._is_stopping and not self._running:
                    return  # what it holds comes due again when the leases run out
                had_work = bool(self._ended or self._noted)
                await asyncio.sleep(_HEARTBEAT_SECONDS)
            if self._ended and not self._running:
                continue
            if not (had_work or self._held() or self._noted or self._wanted.is_set()):
                return
            timer = asyncio.get_running_loop().call_later(_HEARTBEAT_SECONDS, self._wanted.set)
            await self._wanted.wait()
            timer.cancel()

    async def _cycle(self) -> bool:
        """Returns whether it held anything."""
        ended, noted, held = self._due_for_writing()

        def work(unit: Unit) -> None:
            if news := self._keep_up(unit, ended, noted, held):
                news.save(slots=0)

        ageing_from = time.monotonic() + self.client.hub.config.hub.lease_seconds / 2
        if ended or noted or any(0 < job.lease_ends < ageing_from for job in held):
            await self.client.transact(work)
            del self._ended[: len(ended)], self._noted[: len(noted)]
        return bool(held) and not self._is_stopping

    def _due_for_writing(self) -> tuple[list[Ending], list[Ending], list[Job]]:
        if self._is_stopping:
            self._hand_back()
        return list(self._ended), list(self._noted), self._held()

    def _held(self) -> list[Job]:
        lent = (context.job for context, future in self._awaited.items() if future.done())
        return [*self._running.values(), *(context.job for context in self._waiting), *lent]

    def _keep_up(
        self, unit: Unit, ended: Sequence[Ending], noted: Sequence[Ending], held: Sequence[Job]
    ) -> Allowance | None:
        """Returns the connection's allowance, still to be saved, if there was something to tell its breaker."""
        settle(unit, self.client.connection, ended)
        queue.renew(unit, held)
        if not (ended or noted):
            return None
        allowance = Allowance(unit, self.client.connection, self._name)
        allowance.note([*noted, *ended])
        return allowance

    def _hand_back(self) -> None:
        for context in self._waiting:
            if future := self._awaited.get(context):
                future.set_result(Ending(context.job, "pending"))
            else:
                self._ended.append(Ending(context.job, "pending"))
        self._waiting.clear()

    def _fill_slots(self) -> None:
        idle = max(0, len(self._tasks) - len(self._running))
        for _ in range(min(self._slots - len(self._tasks), len(self._waiting) - idle)):
            self._tasks.add(asyncio.create_task(self._run_jobs()))

    async def _run_jobs(self) -> None:
        try:
            while self._waiting and not (self._is_halted or self._is_stopping) and len(self._tasks) <= self._slots:
                context = self._waiting.popleft()
                self._running[context.job.id, context.job.lease] = context.job
                try:
                    ending = await attempt(context, is_probe=self._is_probing)
                except BaseException:
                    del self._running[context.job.id, context.job.lease]
                    raise
                if future := self._awaited.get(context):
                    del self._running[context.job.id, context.job.lease]
                    future.set_result(ending)
                else:
                    await self._finish(ending)
                self._slot_is_free()
        finally:
            self._tasks.discard(asyncio.current_task())

    def _slot_is_free(self) -> None:
        if self._is_stopping and not self._running:
            self._wanted.set()

    async def _finish(self, ending: Ending) -> None:
        """An ending with effects shares a transaction with its like. If that fails, it is halved until one is left."""
        try:
            if ending.is_plain:
                self._write_soon(self._ended, ending)
                return
            await insist(partial(self._with_effects.submit, ending.job.id, ending))
            self._write_soon(self._noted, ending)
        except DatabaseDown:
            log.warning("ending_not_written", delivery=ending.job.id)  # its lease runs out, and it is taken up again
        except Exception as error:  # it must stop where an operator sees it, and not be tried again for ever
            log.exception("ending_not_written", delivery=ending.job.id)
            self._write_soon(self._ended, ending.unstorable(error))
        finally:
            del self._running[ending.job.id, ending.job.lease]

    def _write_soon(self, among: list[Ending], ending: Ending) -> None:
        if not (self._ended or self._noted):
            asyncio.get_running_loop().call_later(_WRITE_WITHIN_SECONDS, self._wanted.set)
        among.append(ending)

    def _settle_all(self, endings: Sequence[Ending]) -> list[None]:
        connection = self.client.connection
        transact(self.client.hub, connection.scope, lambda unit: settle(unit, connection, endings))
        return [None] * len(endings)
