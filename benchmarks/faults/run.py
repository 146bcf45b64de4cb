"""One run: start everything, load it, strike it, let it come to rest, and judge."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

from benchmarks.brokers import MockCluster
from benchmarks.common import BenchmarkHub
from benchmarks.faults.analysts import Analysts
from benchmarks.faults.backlog import Backlog
from benchmarks.faults.caller import Caller
from benchmarks.faults.cluster import Cluster
from benchmarks.faults.configuration import DROP_FOLDER, configuration
from benchmarks.faults.injection import Injector, Struck
from benchmarks.faults.judge import Judgement, judge
from benchmarks.faults.plan import Blow, Size
from benchmarks.faults.progress import Progress
from benchmarks.faults.record import Record, read_record
from benchmarks.faults.sources import Promises, Sources
from benchmarks.faults.topic import Topic
from sandbox.driver import eventually
from sandbox.vendors import Vendors

_PATIENCE_SECONDS = 180

Sabotage = Callable[[Cluster, Caller], None]


@dataclass(frozen=True)
class Outcome:
    promises: Promises
    record: Record
    judgement: Judgement
    backlog: Backlog
    seconds_to_resume: dict[Blow, float]
    audit_verifies: bool


class Run:
    def __init__(self, cluster: Cluster, vendors: Vendors, topic: Topic, hub: Caller, size: Size, seed: int) -> None:
        self._cluster, self._vendors, self._hub, self._size = cluster, vendors, hub, size
        muddled = threading.Event()
        self._sources = Sources(vendors, hub, size, muddled, cluster.hub.directory / DROP_FOLDER)
        self._analysts = Analysts(vendors, hub, seed, muddled)
        self._injector, self._progress = Injector(cluster, vendors, size, muddled), Progress(vendors)
        self._publish = partial(topic.publish, self._sources.promises)
        self._keeping_up = threading.Event()
        self._tasks: list[Future[object]] = []

    def play(self, blows: Sequence[Blow], sabotage: Sabotage | None) -> Outcome:
        sources, analysts, pace = self._sources, self._analysts, self._size.round_seconds
        always: dict[Callable[[int], None], float] = {
            lambda _: self._cluster.revive(): 0.5,
            lambda _: self._progress.look(): 0.1,
            lambda _: self._watch_backlog(): 1,
            analysts.work_in_oracle: 1,
            analysts.work_in_lucinity: 0.5,
        }
        load = {self._throttled(step): pace for step in (sources.submit, sources.push, sources.pay, sources.flag_mule)}
        load[self._throttled(sources.trace)] = 4 * pace
        load[self._throttled(sources.leave_file)] = 2 * pace
        load[self._throttled(self._publish)] = 2 * pace
        if sabotage:
            load[lambda _: sabotage(self._cluster, self._hub)] = pace
        with self._repeating(always):
            with self._repeating(load):
                self._wait(lambda: self._progress.all_worked_since(0), "work to reach every vendor")
                faults = self._strike(blows)
                last_end = max(fault.ended_at for fault in faults)
                self._wait(lambda: self._progress.all_worked_since(last_end), "work to resume at every vendor")
                self._wait(lambda: len(sources.promises.alerts) >= self._size.alerts, "the load to end", 3600)
            self._wait(self._is_at_rest, "the hub to finish its work", 3600)
        backlog, record = Backlog(self._hub), read_record(self._vendors)
        return Outcome(
            sources.promises,
            record,
            judge(sources.promises, record, backlog.stuck()),
            backlog,
            {fault.blow: self._progress.seconds_to_resume(fault, faults) for fault in faults},
            audit_verifies=self._cluster.hub.run("audit", "verify").returncode == 0,
        )

    def _watch_backlog(self) -> None:
        if self._sources.promises.cases() - self._progress.alerts_in_cases() > self._size.most_behind:
            self._keeping_up.clear()
        else:
            self._keeping_up.set()

    def _throttled(self, source: Callable[[int], None]) -> Callable[[int], None]:
        def step(number: int) -> None:
            self._keeping_up.wait(16 * self._size.round_seconds)
            source(number)

        return step

    def _strike(self, blows: Sequence[Blow]) -> list[Struck]:
        began = time.monotonic()
        with ThreadPoolExecutor(len(blows)) as threads:
            under_way = []
            for blow in blows:
                self._raise_failures()
                time.sleep(max(0, began + blow.at - time.monotonic()))
                under_way.append(threads.submit(self._injector.strike, blow))
            return [each.result() for each in under_way]

    def _is_at_rest(self) -> bool:
        """Nothing is on its way, and nothing is missing; or else no vendor has had work for so long that none will."""
        if time.monotonic() - self._progress.last_work() > 30 + self._size.lease_seconds:
            return True
        time.sleep(1)
        backlog = Backlog(self._hub)
        if not backlog.is_all_that_is_left():
            return False
        return not judge(self._sources.promises, read_record(self._vendors), backlog.stuck()).lost

    def _wait(self, check: Callable[[], bool], what: str, seconds: float = _PATIENCE_SECONDS) -> None:
        def check_or_fail() -> bool:
            self._raise_failures()
            return check()

        eventually(check_or_fail, what, seconds)

    def _raise_failures(self) -> None:
        for task in self._tasks:
            if task.done():
                task.result()

    @contextmanager
    def _repeating(self, paces: Mapping[Callable[[int], None], float]) -> Iterator[None]:
        """Call each function with 0, 1, 2… in a thread of its own. One that was held up catches up."""
        stopping = threading.Event()

        def repeat(step: Callable[[int], None], seconds: float) -> None:
            began = time.monotonic()
            for number in count():
                if stopping.wait(max(seconds / 2, began + number * seconds - time.monotonic()) if number else 0):
                    return
                step(number)

        with ThreadPoolExecutor(len(paces)) as threads:
            self._tasks += [threads.submit(repeat, step, seconds) for step, seconds in paces.items()]
            try:
                yield
            finally:
                stopping.set()
        self._raise_failures()


def run(directory: Path, size: Size, seed: int, blows: Sequence[Blow], sabotage: Sabotage | None) -> Outcome:
    with ExitStack() as stack:
        vendors = stack.enter_context(Vendors())
        topic = Topic(stack.enter_context(MockCluster()))
        hub = BenchmarkHub(directory, vendors.secrets())
        (hub.directory / DROP_FOLDER).mkdir()
        config = configuration(vendors, size)
        config["connections"]["kafka"] = topic.connection
        hub.configure(config)
        cluster = Cluster(hub)
        caller = Caller(cluster.urls, stack.enter_context(cluster.running()))
        stack.callback(caller.client.close)
        return Run(cluster, vendors, topic, caller, size, seed).play(blows, sabotage)
