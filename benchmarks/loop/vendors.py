"""A source of alerts and two case managers whose analysts clear each case at once."""

import asyncio
import json
import time
from collections.abc import Iterator
from itertools import count
from typing import Any

import aiohttp

from benchmarks.delivery.contender import CONCURRENCY
from benchmarks.delivery.rig import BATCH, Entrance
from benchmarks.stand_ins import StandIn, always

STAYS_OPEN = "OLD"
"""The start of the ids of cases that no analyst ever closes."""

_numbers = count(1)


class Vendors(StandIn):
    def __init__(self) -> None:
        self.closed: set[str] = set()
        self.lucinity_cases: asyncio.Queue[str] = asyncio.Queue()
        self.asked_after: set[str] = set()
        """Of the cases that stay open."""
        self.last_opened_at, self._cases = 0.0, count(1)
        answers = {
            "/alerts/close": self._close,
            "/event": self._oracle_case,
            "/status": self._statuses,
            "/cases": self._lucinity_case,
            "": always({}),
        }
        super().__init__(answers)

    def _close(self, body: bytes) -> object:
        self.closed.add(str(json.loads(body)["alertedActivityId"]))
        return {"status": "OK"}

    def _oracle_case(self, body: bytes) -> object:
        self.last_opened_at = time.perf_counter()
        return {"CaseList": [{"CaseId": f"CA{next(self._cases)}"}]}

    def _statuses(self, body: bytes) -> object:
        codes = {case: "INV" if case.startswith(STAYS_OPEN) else "CCFP" for case in json.loads(body)["caseId"]}
        self.asked_after.update(case for case in codes if codes[case] == "INV")
        return {"result": [{"Case_Internal_Identifier": case, "Case_Status_Code": codes[case]} for case in codes]}

    def _lucinity_case(self, body: bytes) -> object:
        self.lucinity_cases.put_nowait(case := f"CLC{next(self._cases)}")
        return {"caseId": case}

    async def close_lucinitys_cases(self, hub: Entrance) -> None:
        """Lucinity tells of each closure in a webhook of its own."""

        async def analyst() -> None:
            while case := await self.lucinity_cases.get():
                data = {"id": case, "resolution": "False positive"}
                event = {"name": "case.closed", "createdAt": int(time.time() * 1000), "data": data}
                async with session.post(hub.url, json=event, raise_for_status=True) as reply:
                    await reply.read()

        async with aiohttp.ClientSession(headers=dict(hub.headers)) as session:
            await asyncio.gather(*(analyst() for _ in range(CONCURRENCY)))


def activity(number: int, flow: str) -> dict[str, Any]:
    """Each is about another customer."""
    risk = {"id": "rapid_movement", "name": flow, "severity": "80", "description": "Funds left within an hour"}
    keys = {"primaryKeySet": {"customer_id": f"customer-{number}"}, "occurredOnDate": "2026-03-01T09:30:00"}
    return {"alertedActivityId": str(number), "risk": risk, **keys}


async def loops_a_second(entrance: Entrance, vendors: Vendors, total: int, flow: str) -> float:
    """From the first alert's arrival until the last has been closed at its source."""

    async def sender(bodies: Iterator[bytes]) -> None:
        for body in bodies:
            async with session.post(entrance.url, data=body, raise_for_status=True) as reply:
                await reply.read()

    batches = [[activity(next(_numbers), flow) for _ in range(BATCH)] for _ in range(total // BATCH)]
    bodies, began = iter([json.dumps(each).encode() for each in batches]), time.perf_counter()
    vendors.closed.clear()
    async with aiohttp.ClientSession(headers={"content-type": "application/json", **entrance.headers}) as session:
        await asyncio.gather(sender(bodies), sender(bodies))
    async with asyncio.timeout(120 + total / 10):
        while len(vendors.closed) < total:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return total / (time.perf_counter() - began)
