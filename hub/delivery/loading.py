"""Loading what a delivery needs together with what the next in line need, in one transaction."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from itertools import islice
from typing import Any, TypeVar, cast

import structlog

from hub.config import Connection
from hub.delivery.job import Job
from hub.runtime.unit import Unit
from hub.store.database import DatabaseDown

log = structlog.get_logger()

T = TypeVar("T")
LoadAll = Callable[[Unit, Connection, Sequence[Job]], Sequence[T]]

_MOST_JOBS = 200
_FRESH_SECONDS = 0.5  # what has waited longer is loaded again: a verdict may have been overturned meanwhile


class Loader:
    def __init__(
        self, transact: Callable[[Any], Awaitable[Any]], connection: Connection, upcoming: Callable[[], Iterable[Job]]
    ) -> None:
        self._transact, self._connection, self._upcoming = transact, connection, upcoming
        self._turn = asyncio.Lock()
        self._asking: dict[int, Job] = {}
        self._alone_until = 0.0

    async def load(self, job: Job, load_all: LoadAll[T]) -> T:
        if not _is_fresh(job):
            self._asking[id(job)] = job
            try:
                async with self._turn:
                    if not _is_fresh(job):
                        await self._load_with_others(job, load_all)
            finally:
                del self._asking[id(job)]
        loaded, job.loaded = job.loaded, None
        assert loaded
        return cast(T, loaded[1])

    async def _load_with_others(self, job: Job, load_all: LoadAll[T]) -> None:
        """If that fails, each is loaded alone for a while, and only the one at fault stops."""
        near = (*self._asking.values(), *self._upcoming()) if time.monotonic() >= self._alone_until else ()
        others = (each for each in near if each.id != job.id and each.kind == job.kind and not _is_fresh(each))
        if jobs := list(islice(others, _MOST_JOBS)):
            try:
                await self._load([job, *jobs], load_all)
                return
            except DatabaseDown:
                raise
            except Exception as error:  # noqa: BLE001 (it is raised again for the job that causes it)
                log.warning("loading_one_by_one", connection=self._connection.name, error=type(error).__name__)
                self._alone_until = time.monotonic() + _FRESH_SECONDS
        await self._load([job], load_all)

    async def _load(self, jobs: Sequence[Job], load_all: LoadAll[T]) -> None:
        loaded = await self._transact(lambda unit: load_all(unit, self._connection, jobs))
        for job, work in zip(jobs, loaded, strict=True):
            job.loaded = time.monotonic() + _FRESH_SECONDS, work


def _is_fresh(job: Job) -> bool:
    return job.loaded is not None and time.monotonic() < job.loaded[0]
