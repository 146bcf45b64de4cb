"""Institutions take turns at the API's threads and connections, so that one's flood delays only its own writes."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import TypeVar
from weakref import WeakKeyDictionary

from fastapi.concurrency import run_in_threadpool

from hub.config import Connection
from hub.intake import inbox
from hub.intake.pushes import Push, read_push, receive_case_reports, receive_push
from hub.intake.vendors import Receipt
from hub.runtime.coalescing import Batches
from hub.runtime.hub import Hub

T = TypeVar("T")

_LARGE_BYTES = 256 * 1024
_SMALL_AT_ONCE = 6


class Turns:
    """For one process. A request that waits here holds no thread and no connection."""

    def __init__(self) -> None:
        self._small: defaultdict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(_SMALL_AT_ONCE))
        self._large: defaultdict[str, asyncio.Semaphore] = defaultdict(asyncio.Semaphore)
        self._reports: WeakKeyDictionary[Connection, Batches[Push, Receipt]] = WeakKeyDictionary()
        self._threads = defaultdict[str, Executor](lambda: ThreadPoolExecutor(2, "reports"))

    async def receive(self, hub: Hub, connection: Connection, channel: str, body: bytes) -> Receipt:
        def take() -> Receipt | Push:
            push = read_push(connection, channel, body)
            if push.case:
                return push
            with inbox.traced(push.origin, channel):
                return receive_push(hub, push)

        if isinstance(taken := await self.run(connection.institution, body, take), Receipt):
            return taken
        if connection not in self._reports:
            threads = self._threads[connection.institution]
            self._reports[connection] = Batches(partial(receive_case_reports, hub), threads)
        with inbox.traced(taken.origin, channel):
            return await self._reports[connection].submit(taken.case, taken)

    async def run(self, institution: str, body: bytes, work: Callable[[], T]) -> T:
        """Large bodies go one at a time. They keep the processor busy, so two at once would end no sooner."""
        async with (self._large if len(body) > _LARGE_BYTES else self._small)[institution]:
            return await run_in_threadpool(work)
