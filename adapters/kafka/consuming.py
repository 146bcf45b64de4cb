"""A topic's feed. Each batch commits in Postgres with its offsets, and only then does the group hear of them."""

import asyncio
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from io import BytesIO
from typing import Any

from adapters.kafka.cluster import Cluster
from adapters.kafka.fetching import Batch, Fetcher
from adapters.kafka.reading import Reader
from adapters.kafka.settings import Consume
from hub.sdk import Context, Finding

_BATCHES_UNDER_WAY = 2
_CLOSING_SECONDS = 1


class Consumption:
    def __init__(self, cluster: Cluster, name: str, table: Consume, reader: Reader, context: Context) -> None:
        self._cluster, self._name, self._table, self._reader, self._context = cluster, name, table, reader, context
        self._key = f"offsets/{table.topic}"
        self._taking: deque[asyncio.Task[None]] = deque()
        self._stored: dict[int, int] = {}
        self._accepted_at, self._is_refused = time.monotonic(), False

    async def run(self) -> None:
        context, thread = self._context, ThreadPoolExecutor(1, "kafka")
        in_thread = partial(asyncio.get_running_loop().run_in_executor, thread)
        mark: Any = None  # so that the first is always stored, and goes on to the group
        self._is_refused = bool(await context.recall(f"refused/{self._table.topic}"))
        fetcher = Fetcher(self._cluster, self._table, self._reader, await context.recall(self._key))
        try:
            await context.begin_call("FETCH", self._table.topic)
            batch = await in_thread(fetcher.open)
            while True:
                if batch.mark != mark:
                    await self._begin(batch)
                    mark = batch.mark
                await self._finish(leaving=_BATCHES_UNDER_WAY - 1 if batch.messages else 0)
                if self._stored:
                    ends = fetcher.extents.items()
                    context.note_backlog(sum(max(it.stop - self._stored.get(key, it.start), 0) for key, it in ends))
                if fetcher.has_committed:
                    await self._watch_commits(fetcher.refusal)
                await context.begin_call("FETCH", self._table.topic)
                batch = await in_thread(fetcher.next_batch, self._stored)
        finally:
            for task in self._taking:
                task.cancel()
            closed = asyncio.wrap_future(thread.submit(fetcher.close, self._stored))
            thread.shutdown(wait=False)
            await asyncio.gather(*self._taking, return_exceptions=True)
            with suppress(TimeoutError):  # with no broker it takes longer, and ends by itself
                await asyncio.wait_for(asyncio.shield(closed), _CLOSING_SECONDS)

    async def _begin(self, batch: Batch) -> None:
        if batch.findings:  # before the mark moves past their cause
            for finding in batch.findings:
                self._context.report(finding)
            await self._context.commit()
        self._taking.append(asyncio.create_task(self._take(batch)))

    async def _take(self, batch: Batch) -> None:
        marks = {self._key: batch.mark}
        if batch.as_file:
            [(place, body)] = batch.messages.items()
            await self._context.take_file(place, BytesIO(body), batch.as_file, marks)
        else:
            await self._context.take_messages(self._name, batch.messages, marks)
        self._stored = dict(batch.mark["offsets"])

    async def _finish(self, leaving: int) -> None:
        while len(self._taking) > leaving:
            await self._taking[0]
            self._taking.popleft()

    async def _watch_commits(self, refusal: str | None) -> None:
        """Reading goes on without them, but whoever watches the group's lag is misled."""
        if refusal is None:
            self._accepted_at = time.monotonic()
        is_refused = refusal is not None and (
            self._is_refused or time.monotonic() - self._accepted_at > self._cluster.timeout
        )
        if is_refused != self._is_refused:
            summary = (
                f"The broker does not take the offsets of {self._table.topic} for the group {self._cluster.group}."
                " Nothing is lost. Check that no other consumer is in that group, and that the login may use it."
            )
            which = {"kind": "offsets_refused", "key": self._name, "details": {"error": refusal}}
            self._context.report(Finding.model_validate({**which, "summary": summary, "resolved": not is_refused}))
            self._context.remember(f"refused/{self._table.topic}", is_refused or None)
            await self._context.commit()
            self._is_refused = is_refused
