"""Each figure is the median of its rounds, with the lowest and highest. Whatever is compared takes turns."""

import argparse
import asyncio
from statistics import median

import uvloop

from benchmarks.common import Report, percentile, spread
from benchmarks.delivery.contender import CONCURRENCY, Contender, contending, rates_kept
from benchmarks.delivery.rig import Receiver, send, through
from benchmarks.delivery.rivals import node_red, plain_baseline

_SHORT_ROUNDS = 9


class Bench:
    def __init__(self, main: Contender, size: int, rounds: int) -> None:
        self.main, self.receiver, self.entrance = main, main.receiver, main.entrance
        self.size, self.rounds = size, range(rounds)
        self.report = Report("Alerts from HTTP in to webhook out")

    async def against_rivals(self) -> list[float]:
        url, ours = f"{self.receiver.url}/fast", []
        with plain_baseline(self.main.hub, url) as plain, node_red(self.main.hub.directory / "node-red", url) as node:
            rivals = {
                "plain baseline": (plain, self.size // 5, 5),
                **({"Node-RED": (node, self.size, 1)} if node else {}),
            }
            theirs: dict[str, list[float]] = {name: [] for name in rivals}
            for entrance in (self.entrance, *(entrance for entrance, _, _ in rivals.values())):
                await through(entrance, self.receiver, 1000)  # to warm up
            for _ in self.rounds:
                ours.append(await self.main.rate(self.size))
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
        allowed = CONCURRENCY / 0.2
        shares = [(await through(self.entrance, self.receiver, 1000, "slow")).rate / allowed for _ in self.rounds]
        self.report.add(
            "Share of concurrency used at 200 ms a call", spread(shares, 2), "at least 0.8", median(shares) >= 0.8
        )

    async def with_more_history(self, small: Contender) -> None:
        size = self.size * 3 // 10
        most = size * (_SHORT_ROUNDS + 1)
        while self.main.stored < most * 10:
            await self.main.rate(self.size * 2)
        await small.rate(size)  # to warm up
        shares = await rates_kept(self.main, small, size, _SHORT_ROUNDS)
        self._kept(f"Rate kept with {most * 10:,} alerts stored, against at most {most:,}", shares, 0.8)
        less, more = small.megabytes(), self.main.megabytes()
        self.report.add("Memory with less and more, MB", f"{less:.0f}, {more:.0f}", "within 10%", more < less * 1.1)

    async def beside_a_dead_vendor(self, small: Contender) -> None:
        size, waiting = self.size * 3 // 10, self.size * 10
        with contending(self.receiver) as burdened:
            await send(burdened.entrance, waiting, "dead")
            await burdened.rate(size)
            shares = await rates_kept(burdened, small, size, 2 * _SHORT_ROUNDS)
        self._kept(f"Rate kept with {waiting:,} waiting behind a dead vendor", shares, 0.9)

    def _kept(self, measure: str, shares: list[float], mark: float) -> None:
        self.report.add(measure, spread(shares, 2), f"at least {mark}", median(shares) >= mark)


async def _measure(*, quick: bool, rivals_only: bool) -> None:
    receiver = Receiver()
    await receiver.listen()
    with contending(receiver) as main:
        bench = Bench(main, *((2000, 1) if quick else (10_000, 3)))
        rates = await bench.against_rivals()
        if not rivals_only:
            await bench.at_half_load(median(rates))
            await bench.against_a_slow_vendor()
            with contending(receiver) as small:
                await bench.with_more_history(small)
                main.hub.stop()
                await bench.beside_a_dead_vendor(small)
    bench.report.show()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, one round")
    parser.add_argument("--rivals-only", action="store_true", help="only the comparison with the baseline and Node-RED")
    arguments = parser.parse_args()
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        runner.run(_measure(quick=arguments.quick, rivals_only=arguments.rivals_only))
