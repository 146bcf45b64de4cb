"""Requests that arrive while a transaction is under way share the next one, so a busy desk does less for each."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from hub.store.database import DatabaseDown

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_ITEMS = 50
_PATIENCE_SECONDS = 0.05  # a batch that waits for a lock holds the next one up no longer than this


class Batches(Generic[Item, Result]):
    """`work` runs in a thread, does all its items or none, and returns a result for each."""

    def __init__(self, work: Callable[[Sequence[Item]], Sequence[Result]]) -> None:
        self._work = work
        self._waiting: list[tuple[str, Item, asyncio.Future[Result]]] = []
        self._starter: asyncio.Task[None] | None = None
        self._running: set[asyncio.Task[None]] = set()

    async def submit(self, key: str, item: Item) -> Result:
        """Items with the same key never share a batch."""
        future: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._waiting.append((key, item, future))
        if self._starter is None or self._starter.done():
            self._starter = asyncio.create_task(self._start_batches())
        return await asyncio.shield(future)

    async def _start_batches(self) -> None:
        while self._waiting:
            batch: dict[str, tuple[Item, asyncio.Future[Result]]] = {}
            waiting, self._waiting = self._waiting, []
            for key, item, future in waiting:
                if key in batch or len(batch) == _MOST_ITEMS:
                    self._waiting.append((key, item, future))
                else:
                    batch[key] = item, future
            task = asyncio.create_task(self._run(list(batch.values())))
            self._running.add(task)
            task.add_done_callback(self._running.discard)
            await asyncio.wait([task], timeout=_PATIENCE_SECONDS)

    async def _run(self, batch: Sequence[tuple[Item, asyncio.Future[Result]]]) -> None:
        try:
            results = await asyncio.to_thread(self._work, [item for item, _ in batch])
        except Exception as error:  # noqa: BLE001 - it is raised to whoever waits
            if len(batch) == 1 or isinstance(error, DatabaseDown):
                for _, future in batch:
                    future.set_exception(error)
            else:  # one request's fault must not become another's
                await asyncio.gather(*(self._run([each]) for each in batch))
        else:
            for (_, future), result in zip(batch, results, strict=True):
                future.set_result(result)
