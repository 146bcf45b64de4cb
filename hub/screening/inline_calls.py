"""One connection's checks in an API process, from the call until its ending is stored.

A call that misses the deadline is not cancelled, since the vendor may have done the work. It goes on under its lease,
and its answer is stored like a worker's. A slow vendor makes every check late at once, so those share transactions.
"""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import NamedTuple

import structlog

from hub.config import Connection
from hub.delivery.attempt import attempt
from hub.delivery.context import insist
from hub.delivery.job import Ending
from hub.delivery.limits import Allowance
from hub.delivery.settling import settle
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.screening.batching import Batches
from hub.screening.inline import InlineContext
from hub.store.database import DatabaseDown

log = structlog.get_logger()

_TOO_LATE_TO_START = timedelta(milliseconds=5)  # so that a check is handed back in the decision's own transaction


class _Leftover(NamedTuple):
    ending: Ending
    is_written: bool
    concerns_the_breaker: bool


class InlineCalls:
    def __init__(self, hub: Hub, connection: Connection) -> None:
        self._hub, self.connection = hub, connection
        self._slots = asyncio.Semaphore(connection.settings.concurrency)
        self._leftovers = Batches(self._store_all)

    async def make(self, context: InlineContext, deadline_at: datetime) -> Ending:
        """A vendor that hangs gets no more calls at once than its connection allows. The rest go to the workers."""
        patience = until(deadline_at - _TOO_LATE_TO_START) if self._slots.locked() else None
        try:
            async with asyncio.timeout(patience):
                await self._slots.acquire()
        except TimeoutError:
            return Ending(context.job, "pending")
        try:
            return await attempt(context)
        finally:
            self._slots.release()

    async def finish(self, context: InlineContext, ending: Ending, *, is_written: bool) -> None:
        """If Postgres stays away, the lease runs out and a worker takes the check up."""
        leftover = _Leftover(ending, is_written, context.concerns_the_breaker(ending))
        try:
            try:
                await insist(partial(self._leftovers.submit, ending.job.id, leftover))
            except DatabaseDown:
                raise
            except Exception as error:  # it must stop where an operator sees it, and not be asked again for ever
                log.exception("ending_not_written", delivery=ending.job.id)
                dead = leftover._replace(ending=ending.unstorable(error))
                await insist(partial(self._leftovers.submit, ending.job.id, dead))
        except DatabaseDown:
            log.warning("ending_not_written", delivery=ending.job.id)

    def _store_all(self, leftovers: Sequence[_Leftover]) -> list[None]:
        def work(unit: Unit) -> None:
            settle(unit, self.connection, [each.ending for each in leftovers if not each.is_written])
            if news := [each.ending for each in leftovers if each.concerns_the_breaker]:
                allowance = Allowance(unit, self.connection, worker="api")
                allowance.note(news)
                allowance.save(slots=0)

        transact(self._hub, self.connection.scope, work)
        return [None] * len(leftovers)


def until(moment: datetime) -> float:
    """A timer may fire a little early, so this ends just after."""
    return max(0, (moment - datetime.now(UTC)).total_seconds()) + 0.001
