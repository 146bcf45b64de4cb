"""Each figure is the median of its rounds, with the lowest and highest. Whatever is compared takes turns."""

import argparse
import asyncio
from collections import defaultdict
from statistics import median
from typing import Any

import uvloop

from benchmarks.common import Report, serving, spread
from benchmarks.delivery.contender import CONCURRENCY, Contender
from benchmarks.delivery.rig import Entrance, Receiver
from benchmarks.delivery.rivals import plain_baseline
from benchmarks.loop import plain
from benchmarks.loop.vendors import Vendors, loops_a_second

SECRET = "whsec_YmVuY2htYXJr"
_KEY = {"type": "api_key", "header": "x-key", "key": "env:SECRET"}


def configuration(url: str, webhook: str) -> dict[str, Any]:
    center = {"url": url, "username": "hub", "password": "env:SECRET"}
    codes = {"not_suspicious": "Cleared", "suspicious": "Suspicious"}
    oracle = {"instance": "prod", "status_path": "/status", "jurisdiction": "AMEA", "business_domain": "GEN"}
    own = {
        "thetaray": {"inbound": _KEY, "investigation_center": center, "resolution_codes": codes},
        "oracle_ihub": {"url": url, "auth": {"type": "bearer", "token": "env:SECRET"}, "poll_seconds": 1, **oracle},
        "lucinity": {
            "url": url,
            "auth": {"type": "api_key", "key": "env:SECRET"},
            "inbound": _KEY,
            "poll_seconds": 3600,
        },
        "webhook": {"url": f"{webhook}/fast", "secret": "env:SECRET"},
    }
    shared = {"institution": "bank-a", "concurrency": CONCURRENCY}
    titles = {"oracle_ihub": "Oracle", "lucinity": "Lucinity", "webhook": "fast"}
    route = {"institution": "bank-a", "on": "alert.created"}
    return {
        "connections": {name: {"adapter": name, **shared, **settings} for name, settings in own.items()},
        "routes": [
            {**route, "name": to, "when": f"alert.title == '{title}'", "to": to} for to, title in titles.items()
        ],
    }


async def measure(small: int, large: int, rounds: int) -> Report:
    receiver, vendors, figures = Receiver(), Vendors(), defaultdict[str, list[float]](list)
    await asyncio.gather(receiver.listen(), vendors.listen())
    with (
        serving(configuration(vendors.url, receiver.url), {"SECRET": SECRET}) as hub,
        plain_baseline(hub, vendors.url, plain) as plain_way,
    ):
        contender, inbound = Contender(hub, receiver), f"{hub.url}/v1/inbound"
        source = Entrance(f"{inbound}/thetaray/alerts", {"x-key": SECRET})
        analysts = asyncio.create_task(
            vendors.close_lucinitys_cases(Entrance(f"{inbound}/lucinity/events", source.headers))
        )
        await contender.rate(small)
        await loops_a_second(source, vendors, 200, "Oracle")
        for _ in range(rounds):
            figures["webhooks"].append(await contender.rate(large))
            for name, size in (("small", small), ("large", large)):
                figures[name].append(await loops_a_second(source, vendors, size, "Oracle"))
                figures[f"{name} memory"].append(contender.megabytes())
            figures["Lucinity"].append(await loops_a_second(source, vendors, small, "Lucinity"))
            figures["plain"].append(await loops_a_second(plain_way, vendors, small, "plain"))
        analysts.cancel()
    return _report(figures, small, large)


def _report(figures: dict[str, list[float]], small: int, large: int) -> Report:
    def compare(what: str, one: str, other: str, mark: float | None = None) -> None:
        ratios = [ours / theirs for ours, theirs in zip(figures[one], figures[other], strict=True)]
        report.add(
            what, spread(ratios, 2), f"at least {mark}" if mark else "", median(ratios) >= mark if mark else None
        )

    report = Report("From a ThetaRay alert to its case, and the verdict back")
    for what, name in (
        (f"Loops a second through Oracle, {large:,} cases", "large"),
        (f"Loops a second through Oracle, {small:,} cases", "small"),
        (f"Loops a second through Lucinity, {small:,} cases", "Lucinity"),
        ("Loops a second the plain way", "plain"),
        ("Webhooks a second", "webhooks"),
        (f"Memory after {small:,} cases, MB", "small memory"),
        (f"Memory after {large:,} cases, MB", "large memory"),
    ):
        report.add(what, spread(figures[name]))
    compare("Oracle's loops over webhooks", "large", "webhooks", 0.1)
    compare("Lucinity's loops over webhooks", "Lucinity", "webhooks")
    compare("Oracle's loops over the plain way", "large", "plain")
    compare(f"Rate kept at {large:,} cases", "large", "small", 0.9)
    return report


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, one round")
    uvloop.run(measure(*((500, 3000, 1) if parser.parse_args().quick else (1000, 10_000, 3)))).show()
