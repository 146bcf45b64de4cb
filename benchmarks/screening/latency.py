"""The time that the hub adds to screening a payment with three vendors, over calling them directly.

The direct calls replay the very requests that the hub made for a first payment, at once and under new ids.
"""

import asyncio
import time
import uuid
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

import aiohttp
import psutil
import uvloop
from aiohttp import web

from benchmarks.common import BenchmarkHub, Report, percentile, serving, spread
from sandbox.faults import Fault, Faults
from sandbox.vendors import Vendors

RATES = (25, 50, 100)
ROUNDS = 5
VENDOR_SECONDS = 0.05
DEADLINE_MS = 300
SIZED = {"concurrency": 64}  # above the highest rate times the deadline
CHECKS = {"thetaray": "/generic/check", "thredd": "/payment-rt", "lucinity": "/transactions"}
CUSTOMER = {"name": "Ada Example", "account_number": "NL91ABNA0417164300", "actor_id": "c-1", "account_id": "a-1"}
FIRST_ID = "first-payment"


class Recorded(NamedTuple):
    method: str
    url: str
    headers: dict[str, str]
    body: str


class SlowVendor(Faults):
    """Delays the checks at one simulator, and keeps the first of them."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self.delay = Fault(kind="slow", path=path, seconds=VENDOR_SECONDS)
        self.active.append(self.delay)
        self._first: web.Request | None = None

    def pick(self, request: web.Request) -> Fault | None:
        fault = super().pick(request)
        if fault and self._first is None:
            self._first = request
        return fault

    async def first_request(self) -> Recorded:
        assert self._first is not None
        headers = {name.lower(): value for name, value in self._first.headers.items()}
        del headers["content-length"]
        return Recorded(self._first.method, str(self._first.url), headers, await self._first.text())


def payment(source_id: str) -> dict[str, Any]:
    return {
        "source_id": source_id,
        "occurred_at": datetime.now(UTC).isoformat(),
        "amount": {"value": "1250.00", "currency": "EUR"},
        "debtor": CUSTOMER,
        "creditor": {"name": "Fictional Trading BV", "account_number": "DE89370400440532013000"},
    }


async def steadily(rate: int, seconds: float, request: Callable[[str], Awaitable[object]]) -> list[float]:
    """Milliseconds for each request. They start on schedule, however slow the earlier ones are."""

    async def timed() -> float:
        began = time.perf_counter()
        await request(uuid.uuid4().hex[: len(FIRST_ID)])
        return (time.perf_counter() - began) * 1000

    began, requests = time.perf_counter(), []
    for number in range(round(seconds * rate)):
        await asyncio.sleep(began + number / rate - time.perf_counter())
        requests.append(asyncio.create_task(timed()))
    return await asyncio.gather(*requests)


def processor_seconds(hub: BenchmarkHub) -> Counter[str]:
    """So far. The simulators run in this process, with the sender."""
    assert hub.process
    stolen = getattr(psutil.cpu_times(), "steal", 0)
    used = Counter({"simulators and sender": time.process_time(), "withheld by a virtual machine's host": stolen})
    for process in psutil.Process(hub.process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            used["Postgres" if process.name() == "postgres" else "hub"] += sum(process.cpu_times()[:4])
    return used


async def measure(
    session: aiohttp.ClientSession, hub: BenchmarkHub, vendors: dict[str, SlowVendor], rate: int, seconds: float
) -> Report:
    key = hub.admin_key()
    decisions: list[str] = []

    async def post(path: str, body: object) -> Any:
        async with session.post(path, json=body, headers={"Authorization": f"Bearer {key}"}) as reply:
            return await reply.json()

    async def through_the_hub(source_id: str) -> None:
        decisions.append((await post("/v1/screenings/transactions", payment(source_id)))["decision"])

    async def replay(first: Recorded, source_id: str) -> None:
        headers, body = first.headers | {"idempotency-key": source_id}, first.body.replace(FIRST_ID, source_id)
        async with session.request(first.method, first.url, headers=headers, data=body) as reply:
            await reply.read()

    await post("/v1/actors", {"source_id": "c-1", "kind": "person", "name": CUSTOMER["name"]})
    account = {"source_id": "a-1", "account_number": CUSTOMER["account_number"], "holders": [{"actor_id": "c-1"}]}
    await post("/v1/accounts", account)
    await through_the_hub(FIRST_ID)
    await steadily(rate // 4, 2, through_the_hub)
    recorded = [await vendor.first_request() for vendor in vendors.values()]

    async def directly(source_id: str) -> None:
        await asyncio.gather(*(replay(each, source_id) for each in recorded))

    decisions.clear()
    rounds, used = [], Counter[str]()
    for _ in range(ROUNDS):
        direct = await steadily(rate, seconds / 2, directly)
        used.subtract(processor_seconds(hub))
        rounds.append((direct, await steadily(rate, seconds, through_the_hub)))
        used.update(processor_seconds(hub))

    report = Report(f"Screening at {rate} payments a second, with three vendors that take {VENDOR_SECONDS * 1000:g} ms")
    for name, share in (("median", 0.5), ("p99", 0.99)):
        added = [percentile(through, share) - percentile(direct, share) for direct, through in rounds]
        report.add(f"Added at the {name}, ms", spread(added))
    for name, total in used.items():
        report.add(f"Processor time a payment, ms: {name}", f"{total * 1000 / len(decisions):.1f}")
    released = decisions.count("release")
    report.add("Clean payments released", f"{released} of {len(decisions)}", "all", released == len(decisions))

    vendors["thredd"].delay.seconds = 600
    decisions.clear()
    slowest = [max(await steadily(rate, seconds / 2, through_the_hub)) for _ in range(ROUNDS)]
    what = f"Slowest with one vendor hanging, deadline {DEADLINE_MS}, ms"
    report.add(what, spread(slowest))
    report.add("Of those, held", f"{decisions.count('hold')} of {len(decisions)}", "all", "release" not in decisions)
    return report


async def run(hub: BenchmarkHub, vendors: dict[str, SlowVendor], rate: int, seconds: float) -> Report:
    unlimited = aiohttp.TCPConnector(limit=0)
    async with aiohttp.ClientSession(hub.url, connector=unlimited, raise_for_status=True) as session:
        return await measure(session, hub, vendors, rate, seconds)


def at_rate(rate: int, seconds: float) -> None:
    with Vendors() as vendors:
        slowed = {adapter: SlowVendor(path) for adapter, path in CHECKS.items()}
        for adapter, faults in slowed.items():
            vendors.simulators[adapter].faults = faults
        config = {
            "connections": {adapter: vendors.connection(adapter, "bank-a") | SIZED for adapter in CHECKS},
            "policies": {"payments": {"institution": "bank-a", "deadline_ms": DEADLINE_MS, "ask": list(CHECKS)}},
        }
        with serving(config, vendors.secrets()) as hub:
            uvloop.run(run(hub, slowed, rate, seconds)).show()
