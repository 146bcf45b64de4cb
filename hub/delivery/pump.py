"""Moves one connection's deliveries until none is due.

The pump works in cycles. Each is one transaction that writes how the finished attempts ended, renews the leases of
the rest, and claims more. Calls run between and during cycles, so Postgres is asked once for many deliveries.
"""

import asyncio
from collections import deque
from dataclasses import dataclass

import structlog

from hub.delivery import queue
from hub.delivery.attempt import attempt
from hub.delivery.context import JobContext, VendorClient
from hub.delivery.job import Ending, Job
from hub.delivery.limits import Allowance
from hub.delivery.settling import settle
from hub.runtime.unit import Unit
from hub.store.database import DatabaseDown
from hub.store.ids import new_id

log = structlog.get_logger()

_MOST_HELD = 500
_WRITE_WITHIN_SECONDS = 0.1
_HEARTBEAT_SECONDS = 0.5


@dataclass
class _Turn:
    jobs: list[Job]
    slots: int
    failures: int
    is_probe: bool


class Pump:
    def __init__(self, client: VendorClient) -> None:
        self._client, self._settings, self._name = client, client.connection.settings, new_id()
        self._waiting: deque[Job] = deque()
        self._running: dict[tuple[str, str], Job] = {}
        """By id and lease: a delivery whose lease ran out may be claimed again while its first call is still out."""
        self._ended: list[Ending] = []
        self._noted: list[Ending] = []
        """Endings that are written, but that the breaker has yet to hear of."""
        self._runners: set[asyncio.Task[None]] = set()
        self._wanted = asyncio.Event()
        self._turn = _Turn([], 0, 0, is_probe=False)
        self._target = 2 * self._settings.concurrency
        self._more_is_due = True
        self._is_halted = self._is_stopping = False

    def poke(self) -> None:
        self._more_is_due = True
        if len(self._waiting) <= self._target // 2:
            self._wanted.set()

    def stop(self) -> None:
        """Finish the calls under way, and hand the rest back."""
        self._is_stopping = True
        self._wanted.set()

    async def run(self) -> None:
        while True:
            self._wanted.clear()
            try:
                had_work = await self._cycle()
            except DatabaseDown:
                log.warning("database_unreachable", connection=self._client.connection.name)
                if self._is_stopping and not self._running:
                    return  # what it holds comes due again when the leases run out
                had_work = bool(self._ended or self._noted)
                await asyncio.sleep(_HEARTBEAT_SECONDS)
            if self._ended and not self._running:
                continue
            if not (had_work or self._running or self._waiting or self._noted or self._wanted.is_set()):
                return
            timer = asyncio.get_running_loop().call_later(_HEARTBEAT_SECONDS, self._wanted.set)
            await self._wanted.wait()
            timer.cancel()

    async def _cycle(self) -> bool:
        if self._is_stopping:
            self._hand_back()
        ended, noted = list(self._ended), list(self._noted)
        held, running = [*self._running.values(), *self._waiting], len(self._running)
        # Hold about two cycles' worth: enough to keep every slot busy, and little behind a slow vendor.
        self._target = min(_MOST_HELD, 2 * len(ended) + 2 * self._settings.concurrency)
        room = 0 if self._is_stopping else max(0, self._target - len(held))

        def work(unit: Unit) -> _Turn:
            settle(unit, self._client.connection, ended)
            queue.renew(unit, held)
            allowance = Allowance(unit, self._client.connection, self._name)
            allowance.note([*noted, *ended])
            limit = min(room, 1 - len(held)) if allowance.is_probing else room
            jobs = queue.claim(unit, self._client.connection, limit) if allowance.free_slots and limit > 0 else []
            slots = min(allowance.free_slots, len(held) + len(jobs))
            # Calls may have started since `running` was counted, up to the slots of the last cycle.
            allowance.save(max(slots, running, min(self._turn.slots, len(held))))
            return _Turn(jobs, slots, allowance.failures, allowance.is_probing)

        self._more_is_due = False
        turn = await self._client.transact(work)
        del self._ended[: len(ended)], self._noted[: len(noted)]
        self._more_is_due |= len(turn.jobs) >= room
        self._begin(turn)
        return bool(held or turn.jobs)

    def _begin(self, turn: _Turn) -> None:
        self._turn = turn
        self._is_halted = False
        for ending in (*self._noted, *self._ended):  # those that ended during the cycle
            self._watch_health(ending)
        if turn.slots == 0 or turn.is_probe:
            self._hand_back()
        self._waiting.extend(turn.jobs)
        for _ in range(min(turn.slots - len(self._runners), len(self._waiting))):
            self._runners.add(asyncio.create_task(self._run_jobs()))

    def _hand_back(self) -> None:
        self._ended += [Ending(job, "pending") for job in self._waiting]
        self._waiting.clear()

    async def _run_jobs(self) -> None:
        try:
            while (
                self._waiting and not (self._is_halted or self._is_stopping) and len(self._runners) <= self._turn.slots
            ):
                job = self._waiting.popleft()
                self._running[job.id, job.lease] = job
                try:
                    await self._finish(await attempt(JobContext(self._client, job), is_probe=self._turn.is_probe))
                finally:
                    del self._running[job.id, job.lease]
                if not (self._waiting or self._running) or (
                    self._more_is_due and len(self._waiting) <= self._target // 2
                ):
                    self._wanted.set()
        finally:
            self._runners.discard(asyncio.current_task())

    async def _finish(self, ending: Ending) -> None:
        self._watch_health(ending)
        if not (self._ended or self._noted):
            asyncio.get_running_loop().call_later(_WRITE_WITHIN_SECONDS, self._wanted.set)
        if ending.is_plain:
            self._ended.append(ending)
            return
        try:  # alone, so that if its effects cannot be written, no other delivery is held up
            await self._client.insist(lambda unit: settle(unit, self._client.connection, [ending]))
            self._noted.append(ending)
        except DatabaseDown:
            log.warning("ending_not_written", delivery=ending.job.id)  # its lease runs out, and it is taken up again
        except Exception as error:
            log.exception("ending_not_written", delivery=ending.job.id)
            self._ended.append(ending.unstorable(error))

    def _watch_health(self, ending: Ending) -> None:
        """Stop starting calls at once when the breaker is about to open, rather than spend attempts until it has."""
        if ending.health == "well":
            self._turn.failures = 0
        elif ending.health:
            self._turn.failures += ending.health == "failing"
            if ending.health == "throttled" or self._turn.failures >= self._settings.breaker.failures:
                self._is_halted = True
                self._wanted.set()
