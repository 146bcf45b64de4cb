"""Each figure is the median of its rounds, with the lowest and highest. Rivals take turns within each round."""

import argparse
import asyncio
from statistics import median

import psutil
import uvloop

from benchmarks.common import BenchmarkHub, Report, percentile, serving, spread
from benchmarks.delivery.rig import Entrance, Receiver, send, through
from benchmarks.delivery.rivals import node_red, plain_baseline
from sandbox.driver import free_port

_SLOW_CONCURRENCY = 32


def _config(receiver: str) -> dict[str, object]:
    urls = {"fast": f"{receiver}/fast", "slow": f"{receiver}/slow", "dead": f"http://127.0.0.1:{free_port()}/"}
    shared = {"adapter": "webhook", "institution": "bank-a", "secret": "env:SECRET", "concurrency": _SLOW_CONCURRENCY}
    route = {"institution": "bank-a", "on": "alert.created"}
    return {
        "connections": {name: {**shared, "url": url} for name, url in urls.items()},
        "routes": [
            {**route, "name": "fast", "when": "alert.score >= 0.7 && alert.title == 'fast'", "to": "fast"},
            {**route, "name": "slow", "when": "alert.title == 'slow'", "to": "slow"},
            {**route, "name": "dead", "when": "alert.title == 'dead'", "to": "dead"},
        ],
    }


class Bench:
    def __init__(self, hub: BenchmarkHub, receiver: Receiver, size: int, rounds: int) -> None:
        self.hub, self.receiver, self.size, self.rounds = hub, receiver, size, range(rounds)
        self.entrance = Entrance(f"{hub.url}/v1/alerts", {"authorization": f"Bearer {hub.admin_key()}"})
        self.report = Report("Alerts from HTTP in to webhook out")
        self.stored = 0

    async def rate(self, size: int | None = None) -> float:
        self.stored += size or self.size
        return (await through(self.entrance, self.receiver, size or self.size)).rate

    def megabytes(self) -> float:
        """Of the hub's own processes. Postgres's buffers have a fixed size."""
        assert self.hub.process
        serve = psutil.Process(self.hub.process.pid)
        parts = [serve, *(child for child in serve.children() if child.name() == serve.name())]
        return sum(part.memory_full_info().pss for part in parts) / 1e6

    async def against_rivals(self) -> list[float]:
        url, ours = f"{self.receiver.url}/fast", []
        with plain_baseline(self.hub, url) as plain, node_red(self.hub.directory / "node-red", url) as node:
            rivals = {
                "plain baseline": (plain, self.size // 5, 5),
                **({"Node-RED": (node, self.size, 1)} if node else {}),
            }
            theirs: dict[str, list[float]] = {name: [] for name in rivals}
            for entrance in (self.entrance, *(entrance for entrance, _, _ in rivals.values())):
                await through(entrance, self.receiver, 1000)  # to warm up
            for _ in self.rounds:
                ours.append(await self.rate())
                for name, (entrance, size, _) in rivals.items():
                    theirs[name].append((await through(entrance, self.receiver, size)).rate)
        self.report.add("Hub, alerts a second", spread(ours))
        for name, (_, _, mark) in rivals.items():
            ratios = [own / other for own, other in zip(ours, theirs[name], strict=True)]
            self.report.add(f"{name}, alerts a second", spread(theirs[name]))
            self.report.add(f"Hub over {name}", spread(ratios, 2), f"at least {mark}", median(ratios) >= mark)
        if node is None:
            self.report.add("Node-RED", "skipped: not on the PATH")
        return ours

    async def at_half_load(self, full: float) -> None:
        runs = [await through(self.entrance, self.receiver, self.size // 2, rate=full / 2) for _ in self.rounds]
        worst = [percentile(run.delays, 0.99) * 1000 for run in runs]
        self.report.add(
            "Acknowledgement to receiver at half load, p99 ms", spread(worst), "under 250", median(worst) < 250
        )

    async def against_a_slow_vendor(self) -> None:
        allowed = _SLOW_CONCURRENCY / 0.2
        shares = [(await through(self.entrance, self.receiver, 1000, "slow")).rate / allowed for _ in self.rounds]
        self.report.add(
            "Share of concurrency used at 200 ms a call", spread(shares, 2), "at least 0.8", median(shares) >= 0.8
        )

    async def with_more_history(self, before: list[float], stored: int, megabytes: float) -> list[float]:
        while self.stored < stored * 10:
            await self.rate(self.size * 2)
        after = [await self.rate() for _ in self.rounds]
        self._kept(f"Rate kept with {stored * 10:,} alerts stored, against {stored:,}", before, after, 0.8)
        self.report.add(
            "Memory then and now, MB",
            f"{megabytes:.0f}, {self.megabytes():.0f}",
            "within 10%",
            self.megabytes() < megabytes * 1.1,
        )
        return after

    async def beside_a_dead_vendor(self, before: list[float], waiting: int) -> None:
        await send(self.entrance, waiting, "dead")
        after = [await self.rate() for _ in self.rounds]
        self._kept(f"Rate kept with {waiting:,} waiting behind a dead vendor", before, after, 0.9)

    def _kept(self, measure: str, before: list[float], after: list[float], mark: float) -> None:
        shares = [rate / median(before) for rate in after]
        self.report.add(measure, spread(shares, 2), f"at least {mark}", median(shares) >= mark)


async def _measure(*, quick: bool, rivals_only: bool) -> None:
    receiver = Receiver()
    await receiver.listen()
    with serving(_config(receiver.url), {"SECRET": "whsec_YmVuY2htYXJr"}) as hub:
        bench = Bench(hub, receiver, *((2000, 1) if quick else (10_000, 3)))
        rates = await bench.against_rivals()
        stored, megabytes = bench.stored, bench.megabytes()
        if not rivals_only:
            await bench.at_half_load(median(rates))
            await bench.against_a_slow_vendor()
            rates = await bench.with_more_history(rates, stored, megabytes)
            await bench.beside_a_dead_vendor(rates, 5000 if quick else 100_000)
        bench.report.show()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, one round")
    parser.add_argument("--rivals-only", action="store_true", help="only the comparison with the baseline and Node-RED")
    arguments = parser.parse_args()
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        runner.run(_measure(quick=arguments.quick, rivals_only=arguments.rivals_only))
