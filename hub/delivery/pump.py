"""A worker's runner. It also claims one connection's deliveries, within what all workers may do at once."""

from dataclasses import dataclass

from hub.delivery import queue
from hub.delivery.context import JobContext, VendorClient
from hub.delivery.job import Ending, Job
from hub.delivery.limits import Allowance
from hub.delivery.loading import Loader
from hub.delivery.runner import Runner
from hub.runtime.unit import Unit

_MOST_HELD = 500


@dataclass
class _Turn:
    jobs: list[Job]
    slots: int
    failures: int
    is_probe: bool


class Pump(Runner):
    def __init__(self, client: VendorClient) -> None:
        super().__init__(client)
        self._slots = self._failures = 0
        self._target = 2 * self._settings.concurrency
        self._more_is_due = True
        self._loader = Loader(client.transact, client.connection, lambda: (each.job for each in self._waiting))

    def poke(self) -> None:
        self._more_is_due = True
        if len(self._waiting) <= self._target // 2:
            self._wanted.set()

    async def _cycle(self) -> bool:
        (ended, noted, held), running, connection = self._due_for_writing(), len(self._running), self.client.connection
        # Hold about two cycles' worth: enough to keep every slot busy, and little behind a slow vendor.
        self._target = min(_MOST_HELD, 2 * (len(ended) + len(noted)) + 2 * self._settings.concurrency)
        room = 0 if self._is_stopping else max(0, self._target - len(held))

        def work(unit: Unit) -> _Turn:
            allowance = self._keep_up(unit, ended, noted, held) or Allowance(unit, connection, self._name)
            limit = min(room, 1 - len(held)) if allowance.is_probing else room
            jobs = queue.claim(unit, connection, limit) if allowance.free_slots and limit > 0 else []
            slots = min(allowance.free_slots, len(held) + len(jobs))
            # Calls may have started since `running` was counted, up to the slots of the last cycle.
            allowance.save(max(slots, running, min(self._slots, len(held))))
            return _Turn(jobs, slots, allowance.failures, allowance.is_probing)

        self._more_is_due = False
        turn = await self.client.transact(work)
        del self._ended[: len(ended)], self._noted[: len(noted)]
        self._more_is_due |= len(turn.jobs) >= room
        self._begin(turn)
        return bool(held or turn.jobs)

    def _begin(self, turn: _Turn) -> None:
        self._slots, self._failures, self._is_probing = turn.slots, turn.failures, turn.is_probe
        self._is_halted = False
        for ending in (*self._noted, *self._ended):  # those that ended during the cycle
            self._watch_health(ending)
        if turn.slots == 0 or turn.is_probe:
            self._hand_back()
        self._waiting.extend(JobContext(self.client, job, self._loader) for job in turn.jobs)
        self._fill_slots()

    def _slot_is_free(self) -> None:
        if not (self._waiting or self._running) or (self._more_is_due and len(self._waiting) <= self._target // 2):
            self._wanted.set()

    async def _finish(self, ending: Ending) -> None:
        self._watch_health(ending)
        await super()._finish(ending)

    def _watch_health(self, ending: Ending) -> None:
        """Stop starting calls at once when the breaker is about to open, rather than spend attempts until it has."""
        if ending.health == "well":
            self._failures = 0
        elif ending.health:
            self._failures += ending.health == "failing"
            if ending.health == "throttled" or self._failures >= self._settings.breaker.failures:
                self._is_halted = True
                self._wanted.set()
