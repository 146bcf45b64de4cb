"""A worker's event loop: one pump for each connection that has work, so that a slow vendor delays only itself."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Collection, Coroutine
from typing import Any

import structlog

from hub.delivery.clients import VendorClients
from hub.delivery.polling import poll_due_feeds
from hub.delivery.pump import Pump
from hub.delivery.queue import due_connections
from hub.runtime.hub import Hub
from hub.store.database import EVERY_INSTITUTION, DatabaseDown

log = structlog.get_logger()

_LOOK_AFTER_SILENCE_SECONDS = 2.0


def find_due(hub: Hub) -> list[str]:
    with hub.unit(EVERY_INSTITUTION) as unit:
        return [name for name in due_connections(unit) if name in hub.config.connections]


class Dispatcher:
    """All its methods are called on its own loop."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._clients = hub, VendorClients(hub)
        self._pumps: dict[str, tuple[object, Pump]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._polls: set[asyncio.Task[None]] = set()
        self._claiming_feeds: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._looked_at = 0.0
        self._stopping = asyncio.Event()

    def wake(self, names: Collection[str], *, is_complete: bool = False) -> None:
        """`is_complete` says that these are all the connections with work, as when the scheduler has looked."""
        if is_complete:
            self._looked_at = time.monotonic()
        for name in names:
            connection = self._hub.config.connections.get(name)
            if connection is None or self._stopping.is_set():
                continue
            client = self._clients.to(connection)
            running_for, pump = self._pumps.get(name, (None, None))
            if pump and running_for is connection:
                pump.poke()
            else:
                if pump:
                    pump.stop()
                self._pumps[name] = connection, Pump(client)
                self._start(self._pump(name, self._pumps[name][1]), self._tasks)
            if connection.offers.feeds:
                self._start(poll_due_feeds(client, self._claiming_feeds[name]), self._polls)

    def stop(self) -> None:
        self._stopping.set()

    async def run(self) -> None:
        """Until stopped. If the scheduler or Redis falls silent, the worker looks for due work itself."""
        while not self._stopping.is_set():
            if time.monotonic() - self._looked_at > _LOOK_AFTER_SILENCE_SECONDS:
                try:
                    self.wake(await asyncio.to_thread(find_due, self._hub), is_complete=True)
                except DatabaseDown:
                    log.warning("database_unreachable")
            await asyncio.sleep(0.1)
        for _, pump in self._pumps.values():
            pump.stop()
        for poll in self._polls:  # a poll moves its mark only with its pages, so it can end anywhere
            poll.cancel()
        await asyncio.gather(*self._tasks, *self._polls, return_exceptions=True)
        await self._clients.close()

    async def _pump(self, name: str, pump: Pump) -> None:
        try:
            await pump.run()
        finally:
            if self._pumps.get(name, (None, None))[1] is pump:
                del self._pumps[name]

    def _start(self, work: Coroutine[Any, Any, None], among: set[asyncio.Task[None]]) -> None:
        task = asyncio.create_task(work)
        among.add(task)
        task.add_done_callback(among.discard)
        task.add_done_callback(_log_failure)


def _log_failure(task: asyncio.Task[None]) -> None:
    if not task.cancelled() and task.exception():
        log.error("background_work_failed", exc_info=task.exception())
