"""What each kind of fault does."""

import threading
import time
from dataclasses import dataclass

from benchmarks.faults.cluster import Cluster
from benchmarks.faults.plan import TARGETS, VENDORS, Blow, Size
from sandbox.driver import eventually
from sandbox.faults import Fault
from sandbox.vendors import Vendors

_WORK = {
    "thetaray": ["/alerts/close"],
    "oracle_ihub": ["/event"],
    "lucinity": ["/api/cases"],
    "thredd": ["/payment-rt", "/payment-transaction-return"],
    "mastercard_trace": ["/feedback", "/financial-crime/networks"],
    "webhook": ["/events"],
}
"""The calls that change something at each vendor, where a lost reply does most harm."""
_UNLIMITED = 10**9
_PATIENCE_SECONDS = 180


@dataclass(frozen=True)
class Struck:
    blow: Blow
    ended_at: float


class Injector:
    def __init__(self, cluster: Cluster, vendors: Vendors, size: Size, muddled: threading.Event) -> None:
        self._cluster, self._vendors, self._size, self._muddled = cluster, vendors, size, muddled
        self._turns = {target: threading.Lock() for targets in TARGETS.values() for target in targets}
        for vendor in VENDORS:
            self._switch(vendor, [])

    def strike(self, blow: Blow) -> Struck:
        """Returns when the fault is over."""
        with self._turns[blow.target]:
            if blow.target in VENDORS:
                self._upset_vendor(blow)
            else:
                self._upset_hub(blow)
            return Struck(blow, time.monotonic())

    def _upset_hub(self, blow: Blow) -> None:
        cluster = self._cluster
        match blow.kind:
            case "kill_worker" | "kill_api" | "kill_scheduler":
                cluster.kill(blow.target, blow.seconds)
            case "freeze_worker":
                cluster.freeze(blow.target, self._size.lease_seconds + blow.seconds)
            case "crash_postgres" | "restart_redis" | "lose_redis":
                server = cluster.postgres if blow.target == "postgres" else cluster.redis
                server.crash()
                time.sleep(0 if blow.kind == "restart_redis" else blow.seconds)
                server.start()
            case "empty_redis":
                for _ in range(20):  # a wake is in the queue only for a moment
                    cluster.empty_redis()
                    time.sleep(blow.seconds / 20)
            case "muddle_callbacks":
                self._muddled.set()
                time.sleep(2 * blow.seconds)
                self._muddled.clear()

    def _upset_vendor(self, blow: Blow) -> None:
        """A fault that met no request would prove nothing, so it lasts until it has."""
        too_long, paths = 1.5 * self._size.timeout_seconds, _WORK[blow.target]
        faults = {
            "fail": [Fault(kind="error", times=_UNLIMITED)],
            "throttle": [Fault(kind="throttle", times=_UNLIMITED, seconds=1)],
            "hang": [Fault(kind="slow", times=_UNLIMITED, seconds=too_long)],
            "drip": [Fault(kind="drip", times=_UNLIMITED, seconds=too_long)],
            "fail_after_work": [Fault(kind="error_after_work", times=1, path=path) for path in paths],
            "drop_reply": [Fault(kind="lose_reply", times=1, path=path) for path in paths],
        }[blow.kind]
        self._switch(blow.target, faults)
        time.sleep(blow.seconds)
        eventually(
            lambda: all(fault.times not in (1, _UNLIMITED) for fault in faults),
            f"the hub to call {blow.target}",
            _PATIENCE_SECONDS,
        )
        self._switch(blow.target, [])

    def _switch(self, vendor: str, faults: list[Fault]) -> None:
        """Every vendor always takes a moment, so that a process that is killed has calls in flight."""
        latency = Fault(kind="slow", seconds=0.01 if vendor == "webhook" else 0.06)
        self._vendors.simulators[vendor].faults.active = [*faults, latency]
