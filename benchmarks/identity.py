"""What it costs to name a customer by account number and not by id: `python -m benchmarks.identity`.

The two take turns. Each round posts alerts on customers who have no case yet, and ends when all are in their cases.
"""

import time
from collections.abc import Iterable
from itertools import islice
from typing import Any

import httpx
import psycopg
import typer

from benchmarks.common import Report, serving, spread
from sandbox.vendors import Vendors

MARK, ROUNDS = 2, 3
ROUTES = [{"name": "all", "institution": "bank-a", "on": "alert.created", "to": "desk"}]


def post(client: httpx.Client, path: str, records: Iterable[dict[str, Any]]) -> float:
    """Returns the seconds that it took."""
    remaining, began = iter(records), time.perf_counter()
    while some := list(islice(remaining, 500)):
        client.post(path, json=some).raise_for_status()
    return time.perf_counter() - began


def one_round(client: httpx.Client, serials: range, field: str) -> float:
    post(client, "/v1/actors", ({"source_id": f"c{n}", "name": f"Example {n}"} for n in serials))
    accounts = (
        {"source_id": f"{n:010}", "account_number": f"{n:010}", "holders": [{"actor_id": f"c{n}"}]} for n in serials
    )
    post(client, "/v1/accounts", accounts)
    return post(client, "/v1/alerts", ({"source_id": str(n), "subjects": [{field: f"{n:010}"}]} for n in serials))


def main(quick: bool = False) -> None:
    size, seconds = 1000 if quick else 10_000, []
    with (
        Vendors() as vendors,
        serving(
            {"connections": {"desk": vendors.connection("oracle_ihub", "bank-a")}, "routes": ROUTES}, vendors.secrets()
        ) as hub,
        hub.client(hub.admin_key()) as client,
        psycopg.connect(hub.embedded.database_url, autocommit=True) as db,
    ):
        db.execute("UPDATE connections SET paused = true")
        for turn, field in enumerate(("account_id", "account_number") * ROUNDS):
            seconds.append(one_round(client, range(turn * size, (turn + 1) * size), field))
        assert db.execute("SELECT count(DISTINCT subject_actor) FROM cases").fetchone() == (len(seconds) * size,)
    ratios = [by_number / by_id for by_id, by_number in zip(seconds[::2], seconds[1::2], strict=True)]
    report = Report(f"{ROUNDS} rounds of {size:,} alerts, each put into its customer's case")
    report.add("Seconds by id", spread(seconds[::2], 1))
    report.add("Seconds by number", spread(seconds[1::2], 1))
    report.add("Times as long by number", spread(ratios, 2), f"at most {MARK}", max(ratios) <= MARK)
    report.show()


if __name__ == "__main__":
    typer.run(main)
