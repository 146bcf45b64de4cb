"""Deliveries share the transaction that loads them, and one that cannot be loaded stops no other."""

import asyncio
from datetime import UTC, datetime
from types import SimpleNamespace

from hub.delivery.job import Job
from hub.delivery.loading import Loader


def load_in_turn(names):
    jobs, batches = [Job(name, "bank-a", "case", None, "lease", 0, datetime.now(UTC)) for name in names], []

    def load_all(unit, connection, some):
        batches.append([job.id for job in some])
        return [1 / int(job.id) for job in some]

    async def transact(work):
        return work(None)

    async def run():
        loader, results = Loader(transact, SimpleNamespace(name="desk"), lambda: jobs), []
        while jobs:
            results += await asyncio.gather(loader.load(jobs.pop(0), load_all), return_exceptions=True)
        return results

    return asyncio.run(run()), batches


def test_those_next_in_line_are_loaded_with_the_first():
    assert load_in_turn("124") == ([1, 0.5, 0.25], [["1", "2", "4"]])


def test_one_that_cannot_be_loaded_fails_alone():
    (first, bad, last), _ = load_in_turn("104")
    assert (first, type(bad), last) == (1, ZeroDivisionError, 0.25)
