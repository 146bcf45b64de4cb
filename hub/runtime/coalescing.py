"""Work that arrives while a transaction is under way shares the next one, so a busy process does less for each."""

import asyncio
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from hub.store.database import DatabaseDown

Item = TypeVar("Item")
Result = TypeVar("Result")

_TURNS = 4
_PATIENCE_SECONDS = 0.05  # a batch that waits for a lock holds the next one up no longer than this


class _Waiting(NamedTuple, Generic[Item, Result]):
    key: Hashable
    item: Item
    outcome: asyncio.Future[Result]


class Batches(Generic[Item, Result]):
    """`work` runs in a thread, does all its items or none, and returns a result for each."""

    def __init__(
        self, work: Callable[[Sequence[Item]], Sequence[Result]], threads: Executor | None = None, most: int = 200
    ) -> None:
        self._most = most
        self._work, self._threads, self._loop = work, threads, asyncio.get_running_loop()
        self._waiting: list[_Waiting[Item, Result]] = []
        self._next_start: asyncio.Handle | None = None
        self._newest: asyncio.Future[Sequence[Result]] | None = None

    def submit(self, key: Hashable, item: Item) -> asyncio.Future[Result]:
        """Items with the same key never share a batch. The work is done even if nobody waits for it any more."""
        outcome: asyncio.Future[Result] = self._loop.create_future()
        self._waiting.append(_Waiting(key, item, outcome))
        if self._next_start is None:
            self._start_soon()
        return outcome

    def _start_soon(self, turns: int = _TURNS) -> None:
        """A batch of one costs nearly as much as one of ten. Turns of an idle loop take no time."""
        if turns and 0 < len(self._waiting) < self._most:
            self._next_start = self._loop.call_soon(self._start_soon, turns - 1)
        else:
            self._start()

    def _start(self) -> None:
        batch: dict[Hashable, _Waiting[Item, Result]] = {}
        waiting, self._waiting = self._waiting, []
        for each in waiting:
            if len(batch) == self._most or batch.setdefault(each.key, each) is not each:
                self._waiting.append(each)
        self._newest = self._run(list(batch.values())) if batch else None
        self._next_start = self._loop.call_later(_PATIENCE_SECONDS, self._start) if batch else None

    def _run(self, batch: Sequence[_Waiting[Item, Result]]) -> asyncio.Future[Sequence[Result]]:
        running = self._loop.run_in_executor(self._threads, self._work, [each.item for each in batch])
        running.add_done_callback(partial(self._finish, batch))
        return running

    def _finish(self, batch: Sequence[_Waiting[Item, Result]], done: asyncio.Future[Sequence[Result]]) -> None:
        error = done.exception()
        if error and len(batch) > 1 and not isinstance(error, DatabaseDown):
            self._run(batch[: len(batch) // 2])  # one item's fault must not become another's
            self._run(batch[len(batch) // 2 :])
        else:
            for place, each in enumerate(batch):
                if each.outcome.cancelled():
                    continue
                if error:
                    each.outcome.set_exception(error)
                else:
                    each.outcome.set_result(done.result()[place])
        if done is self._newest and self._next_start:
            self._next_start.cancel()
            self._start_soon()
