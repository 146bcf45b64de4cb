"""Payments a second with 32 callers and three vendors that answer at once, by turns with the floor."""

import asyncio
import sys
import time
import uuid
from statistics import median
from typing import Any

import aiohttp
import psycopg

from benchmarks.common import Report, background, serving, spread
from benchmarks.screening import floor
from benchmarks.screening.latency import CUSTOMER, payment
from benchmarks.stand_ins import StandIn, always
from sandbox.driver import free_port

CALLERS, ROUNDS, MARK, AIM = 32, 5, 0.4, 0.6
_BEARER = {"type": "bearer", "token": "env:SECRET"}
CLEAN = {
    "/generic/check": always({"result": {"checkResult": "NO_MATCH"}}),
    "/payment-rt": always({"originatingEvent": {"_metadata": {"scamDetect": {"model": {"score": 0.1}}}}}),
    "/transactions": always({"screening_results": [{"provider_name": "LISTS", "response": "MISS"}]}),
}


def configuration(url: str) -> dict[str, Any]:
    shared = {"institution": "bank-a", "concurrency": 64, "poll_seconds": 3600}
    own = {
        "thetaray": {"screening": {"url": url, "client_secret": "env:SECRET"}},
        "thredd": {"url": url, "program_manager_code": "EXB", "payment_method": "SEPA", "auth": _BEARER},
        "lucinity": {"url": url, "auth": {"type": "api_key", "key": "env:SECRET"}},
    }
    own["thredd"]["unknown_branch_id"] = "unknown"
    return {
        "connections": {name: {"adapter": name, **shared, **settings} for name, settings in own.items()},
        "policies": {"payments": {"institution": "bank-a", "deadline_ms": 10_000, "ask": list(own)}},
    }


async def rate(session: aiohttp.ClientSession, url: str, seconds: float) -> float:
    async def caller() -> int:
        done = 0
        while time.perf_counter() < began + seconds:
            async with session.post(url, json=payment(uuid.uuid4().hex)) as reply:
                assert (body := await reply.json())["decision"] == "release", body
            done += 1
        return done

    began = time.perf_counter()
    return sum(await asyncio.gather(*(caller() for _ in range(CALLERS)))) / (time.perf_counter() - began)


async def against_the_floor(seconds: float) -> Report:
    await (vendors := StandIn(CLEAN)).listen()
    with serving(configuration(vendors.url), {"SECRET": "stand-in"}) as hub:
        with psycopg.connect(hub.embedded.database_url) as db:
            db.execute(floor.TABLE)
        port, environment = free_port(), {"FLOOR_DATABASE_URL": hub.embedded.database_url, "FLOOR_VENDORS": vendors.url}
        command = [sys.executable, "-m", "uvicorn", f"{floor.__name__}:app", "--port", str(port), "--no-access-log"]
        urls = (f"{hub.url}/v1/screenings/transactions", f"http://127.0.0.1:{port}/screen")
        with background(command, environment, port):
            async with aiohttp.ClientSession(headers={"authorization": f"Bearer {hub.admin_key()}"}) as session:
                await session.post(f"{hub.url}/v1/actors", json={"source_id": "c-1", "name": CUSTOMER["name"]})
                account = {"source_id": "a-1", "account_number": CUSTOMER["account_number"]}
                await session.post(f"{hub.url}/v1/accounts", json=account | {"holders": [{"actor_id": "c-1"}]})
                _, *rounds = [[await rate(session, url, seconds) for url in urls] for _ in range(ROUNDS + 1)]
    report, ratios = Report(f"Screening with {CALLERS} callers"), [ours / least for ours, least in rounds]
    report.add("Hub, payments a second", spread([ours for ours, _ in rounds]))
    report.add("Bare proxy, payments a second", spread([least for _, least in rounds]))
    report.add("Hub over the proxy", spread(ratios, 2), f"above {MARK}, aiming for {AIM}", median(ratios) > MARK)
    return report
