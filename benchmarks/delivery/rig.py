"""The sender and the receiver. Both are as light as can be, since they share two cores with what they measure."""

import asyncio
import json
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count

import aiohttp

from benchmarks.stand_ins import Server

BATCH = 100
_SENDERS = 2
_SOURCE_ID = re.compile(rb'"source_id": ?"([^"]+)"')
_NO_CONTENT = b"HTTP/1.1 204 No Content\r\n\r\n"
_numbers = count()


def alert(source_id: str, number: int, title: str) -> dict[str, object]:
    """About 650 bytes. Every one passes the filter, so that each costs a request out."""
    return {
        "source_id": source_id,
        "kind": "transaction_monitoring",
        "title": title,
        "score": 0.7 + number % 30 / 100,
        "raised_at": "2026-03-01T09:30:00+01:00",
        "reasons": [
            {"code": "rapid_movement", "text": "Funds left the account within an hour of arriving"},
            {"code": "new_counterparty", "text": "The first payment to this counterparty, far above the usual"},
        ],
        "subjects": [{"actor_id": f"customer-{number % 50_000}", "name": "Fictional Trading BV"}],
        "transactions": [f"payment-{number}"],
        "extra": {"model": "monthly-analysis", "version": "2026.03", "segment": "small business", "note": "x" * 110},
    }


class Receiver(Server):
    """Answers 204, after 200 ms on the path `/slow`, and notes when each alert first came."""

    def __init__(self) -> None:
        self.arrived: defaultdict[bytes, dict[str, float]] = defaultdict(dict)

    def take(self, path: bytes, body: bytes, reply: Callable[[bytes], None]) -> None:
        if named := _SOURCE_ID.search(body):
            self.arrived[path].setdefault(named[1].decode(), time.perf_counter())
        if path == b"/slow":
            asyncio.get_running_loop().call_later(0.2, reply, _NO_CONTENT)
        else:
            reply(_NO_CONTENT)


@dataclass
class Entrance:
    url: str
    headers: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Run:
    began: float
    acknowledged: dict[str, float]
    arrived: dict[str, float] = field(default_factory=dict)

    @property
    def rate(self) -> float:
        return len(self.arrived) / (max(self.arrived.values()) - self.began)

    @property
    def delays(self) -> list[float]:
        return [self.arrived[name] - at for name, at in self.acknowledged.items()]


async def send(entrance: Entrance, total: int, title: str = "fast", rate: float | None = None) -> Run:
    """In batches of 100: as fast as they are taken, or at `rate` alerts a second."""
    batches = []
    for _ in range(total // BATCH):
        numbers = [next(_numbers) for _ in range(BATCH)]
        names = [f"alert-{number}" for number in numbers]
        batches.append((names, json.dumps([alert(*pair, title) for pair in zip(names, numbers, strict=True)]).encode()))
    run = Run(time.perf_counter(), {})

    async def work(session: aiohttp.ClientSession, queue: Iterator[tuple[int, tuple[list[str], bytes]]]) -> None:
        for place, (names, body) in queue:
            if rate:
                await asyncio.sleep(run.began + place * BATCH / rate - time.perf_counter())
            async with session.post(entrance.url, data=body, raise_for_status=True) as reply:
                await reply.read()
            run.acknowledged.update(dict.fromkeys(names, time.perf_counter()))

    async with aiohttp.ClientSession(headers={"content-type": "application/json", **entrance.headers}) as session:
        queue = enumerate(batches)
        await asyncio.gather(*(work(session, queue) for _ in range(_SENDERS)))
    return run


async def through(
    entrance: Entrance, receiver: Receiver, total: int, title: str = "fast", rate: float | None = None
) -> Run:
    """Send, and wait until every alert has reached the path `/<title>`."""
    run, arrived = await send(entrance, total, title, rate), receiver.arrived[f"/{title}".encode()]
    async with asyncio.timeout(900):
        while len(arrived) < len(run.acknowledged):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    run.arrived = {name: arrived.pop(name) for name in run.acknowledged}
    return run
