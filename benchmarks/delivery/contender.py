"""A hub under measurement, and comparing two of them on a machine whose speed drifts."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from benchmarks.common import BenchmarkHub, serving
from benchmarks.delivery.rig import Entrance, Receiver, through
from sandbox.driver import free_port

CONCURRENCY = 32


class Contender:
    def __init__(self, hub: BenchmarkHub, receiver: Receiver) -> None:
        assert hub.process
        self.hub, self.receiver, self._serve = hub, receiver, psutil.Process(hub.process.pid)
        self.entrance = Entrance(f"{hub.url}/v1/alerts", {"authorization": f"Bearer {hub.admin_key()}"})
        self.stored = 0

    async def rate(self, size: int) -> float:
        self.stored += size
        return (await through(self.entrance, self.receiver, size)).rate

    def megabytes(self) -> float:
        """Of the hub's own processes. Postgres's buffers have a fixed size."""
        parts = [self._serve, *(child for child in self._serve.children() if child.name() == self._serve.name())]
        return sum(part.memory_full_info().pss for part in parts) / 1e6

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """With its Postgres, so that what it does in the background slows its own rounds only."""
        processes = [self._serve, *self._serve.children(recursive=True)]
        try:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.resume()


@contextmanager
def contending(receiver: Receiver) -> Iterator[Contender]:
    """An alert's title chooses its vendor: `fast`, `slow` or `dead`."""
    urls = {"fast": f"{receiver.url}/fast", "slow": f"{receiver.url}/slow", "dead": f"http://127.0.0.1:{free_port()}/"}
    shared = {"adapter": "webhook", "institution": "bank-a", "secret": "env:SECRET", "concurrency": CONCURRENCY}
    route = {"institution": "bank-a", "on": "alert.created"}
    config = {
        "connections": {name: {**shared, "url": url} for name, url in urls.items()},
        "routes": [
            {**route, "name": "fast", "when": "alert.score >= 0.7 && alert.title == 'fast'", "to": "fast"},
            {**route, "name": "slow", "when": "alert.title == 'slow'", "to": "slow"},
            {**route, "name": "dead", "when": "alert.title == 'dead'", "to": "dead"},
        ],
    }
    with serving(config, {"SECRET": "whsec_YmVuY2htYXJr"}) as hub:
        yield Contender(hub, receiver)


async def rates_kept(tried: Contender, control: Contender, size: int, rounds: int) -> list[float]:
    """The rate of `tried` over that of `control` in each round. They go first in turn."""
    shares = []
    for number in range(rounds):
        rates = {}
        for running, resting in [(tried, control), (control, tried)][:: -1 if number % 2 else 1]:
            with resting.frozen():
                rates[running] = await running.rate(size)
        shares.append(rates[tried] / rates[control])
    return shares
