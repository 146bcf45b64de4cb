"""Institutions take turns at the API's threads and connections, so that one's flood delays only its own writes."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

from fastapi.concurrency import run_in_threadpool

T = TypeVar("T")

_LARGE_BYTES = 256 * 1024
_SMALL_AT_ONCE = 6


class Turns:
    """For one process. A request that waits here holds no thread and no connection."""

    def __init__(self) -> None:
        self._small: defaultdict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(_SMALL_AT_ONCE))
        self._large: defaultdict[str, asyncio.Semaphore] = defaultdict(asyncio.Semaphore)

    async def run(self, institution: str, body: bytes, work: Callable[[], T]) -> T:
        """Large bodies go one at a time. They keep the processor busy, so two at once would end no sooner."""
        async with (self._large if len(body) > _LARGE_BYTES else self._small)[institution]:
            return await run_in_threadpool(work)
