"""New work beside 100,000 watched cases, and beside another institution's flood: `python -m benchmarks.crowding`."""

import asyncio
import json
import time
from itertools import count

import aiohttp
import psycopg
import typer
import uvloop

from benchmarks.common import BANK, Report, serving, spread
from benchmarks.delivery.contender import Contender
from benchmarks.delivery.rig import Entrance, Receiver, alert
from benchmarks.loop.__main__ import SECRET, configuration
from benchmarks.loop.vendors import STAYS_OPEN, Vendors, loops_a_second

FLOODERS, ARRAY, ROUNDS = 8, 10_000, 3

_WATCH = """
    WITH fresh AS MATERIALIZED (SELECT n, gen_random_uuid() AS id FROM generate_series(1, CAST(%(cases)s AS int)) n),
    new_cases AS (
        INSERT INTO cases (id, institution, seq, source, source_id, data, digest, kind, status, connection, observed_at)
        SELECT id, 'bank-a', nextval('record_order'), 'hub', id,
            json_build_object('source_id', id, 'title', 'Rapid movement of funds', 'status_code', 'INV'),
            n, 'transaction_monitoring', 'open', 'oracle_ihub', now() FROM fresh
    )
    INSERT INTO links SELECT id, 'oracle_ihub', 'bank-a', 'case', %(prefix)s || n, 1 FROM fresh
"""


async def beside_watched_cases(report: Report, cases: int) -> None:
    receiver, vendors = Receiver(), Vendors()
    await asyncio.gather(receiver.listen(), vendors.listen())
    with serving(configuration(vendors.url, receiver.url), {"SECRET": SECRET}) as hub:
        contender, sizes = Contender(hub, receiver), list[float]()
        source = Entrance(f"{hub.url}/v1/inbound/thetaray/alerts", {"x-key": SECRET})

        async def thousand_new(label: str) -> None:
            opened, closed, sizes[:] = [], [], []
            for _ in range(ROUNDS):
                began, looping = (
                    time.perf_counter(),
                    asyncio.create_task(loops_a_second(source, vendors, 1000, "Oracle")),
                )
                while not (await asyncio.wait([looping], timeout=1))[0]:
                    sizes.append(contender.megabytes())
                opened.append(vendors.last_opened_at - began)
                closed.append(1000 / looping.result())
            report.add(f"Seconds until 1,000 new cases are open, {label}", spread(opened, 1))
            report.add(f"Seconds until their verdicts are back, {label}", spread(closed, 1))

        await loops_a_second(source, vendors, 1000, "Oracle")
        await thousand_new("with no others")
        before = max(sizes)
        with psycopg.connect(hub.embedded.database_url) as db:
            db.execute(_WATCH, {"cases": cases, "prefix": STAYS_OPEN})
        await thousand_new(f"with {cases:,} watched")
        assert len(vendors.asked_after) == cases, "a watched case was never polled"
        both = f"{before:.0f}, {max(sizes):.0f}"
        report.add("Most memory without and with them, MB", both, "within 10%", max(sizes) < before * 1.1)


async def beside_a_flood(report: Report, seconds: float) -> None:
    await (receiver := Receiver()).listen()
    names, numbers = {"bank-a": "flood", "bank-b": "single"}, count()
    webhook = {"adapter": "webhook", "secret": "env:SECRET"}
    config = {
        "institutions": dict.fromkeys(names, BANK["bank-a"]),
        "connections": {to: {**webhook, "institution": it, "url": f"{receiver.url}/{to}"} for it, to in names.items()},
        "routes": [{"name": to, "institution": it, "on": "alert.created", "to": to} for it, to in names.items()],
    }
    model = json.dumps([alert(f"ARRAY-{number}", number, "flood") for number in range(ARRAY)]).encode()
    with serving(config, {"SECRET": SECRET}) as hub:
        keys = {institution: {"authorization": f"Bearer {hub.admin_key(institution)}"} for institution in names}
        async with aiohttp.ClientSession(hub.url, raise_for_status=True) as session:

            async def post(institution: str, body: bytes) -> None:
                async with session.post("/v1/alerts", data=body, headers=keys[institution]) as reply:
                    await reply.read()

            async def flood() -> None:
                while True:
                    await post("bank-a", model.replace(b"ARRAY", b"%d" % next(numbers)))

            flooding, sent, replies = [asyncio.create_task(flood()) for _ in range(FLOODERS)], {}, []
            end = time.perf_counter() + seconds
            while (began := time.perf_counter()) < end:
                await post("bank-b", json.dumps(alert(name := f"single-{next(numbers)}", 1, "single")).encode())
                sent[name] = time.perf_counter()
                replies.append(1000 * (sent[name] - began))
                await asyncio.sleep(0.1)
            async with asyncio.timeout(60):
                while len(receiver.arrived[b"/single"]) < len(sent):  # noqa: ASYNC110
                    await asyncio.sleep(0.05)
            assert not any(task.done() for task in flooding), "the flood was refused"
            for task in flooding:
                task.cancel()
    delays = [1000 * max(0, receiver.arrived[b"/single"][name] - at) for name, at in sent.items()]
    report.add("Another's single request during a flood, ms", spread(replies), "all under 1,000", max(replies) < 1000)
    report.add("From its acknowledgement to the receiver, ms", spread(delays))


def main(quick: bool = False) -> None:
    report = Report("New work on a crowded hub")
    uvloop.run(beside_watched_cases(report, 10_000 if quick else 100_000))
    uvloop.run(beside_a_flood(report, 10 if quick else 40))
    report.show()


if __name__ == "__main__":
    typer.run(main)
