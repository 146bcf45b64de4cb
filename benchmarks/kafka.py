"""Intake from a topic beside the API's rate for arrays, and the worker's memory behind a large backlog.

The same alerts go to one hub by turns: in arrays of 1,000 from two senders, and one to a message. The messages are
in the topic before its time starts, which is when a worker takes the feed, so connecting counts. The broker is
librdkafka's mock cluster in this process. It keeps 5 MB of a partition, so the messages are compressed.
"""

import argparse
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice
from statistics import median
from typing import Any

import httpx
import psutil
import psycopg

from benchmarks.brokers import MockCluster, Topics
from benchmarks.common import Report, serving, spread
from benchmarks.delivery.rig import alert
from hub.domain import dump_json
from sandbox.driver import eventually

_ARRAY, _SENDERS, _PARTITIONS = 1000, 2, 16
_MOST_MEGABYTES = 300
# Each alert takes a number from a sequence, and the highest one that can be seen is of a batch that has committed.
_STORED = "SELECT coalesce(max(seq), 0) FROM alerts WHERE institution = 'bank-a'"
_numbers = count()


def alerts(total: int) -> Iterator[bytes]:
    return (dump_json(alert(f"alert-{number}", number, "intake")) for number in islice(_numbers, total))


class Rig:
    def __init__(self, api: httpx.Client, db: psycopg.Connection, topics: Topics) -> None:
        self._api, self._db, self._topics = api, db, topics
        [pid] = eventually(lambda: db.execute("SELECT pid FROM processes WHERE name = 'worker'").fetchone())
        self._worker = psutil.Process(pid)

    def by_api(self, total: int) -> float:
        arrays = [b"[%s]" % b",".join(alerts(_ARRAY)) for _ in range(total // _ARRAY)]
        headers, began = {"content-type": "application/json"}, time.perf_counter()
        with ThreadPoolExecutor(_SENDERS) as senders:
            for reply in senders.map(lambda it: self._api.post("/v1/alerts", content=it, headers=headers), arrays):
                reply.raise_for_status()
        return total / (time.perf_counter() - began)

    def by_topic(self, total: int) -> float:
        wanted = self._stored() + total
        self._fill(total)
        began = self._resume()
        while self._stored() < wanted:
            time.sleep(0.03)
        return total / (time.perf_counter() - began)

    def behind(self, backlog: int, seconds: float) -> tuple[list[float], int]:
        """The worker's megabytes, ten times a second, and the backlog that it then reports."""
        self._fill(backlog)
        self._resume()
        sizes = []
        for _ in range(int(seconds * 10)):
            sizes.append(self._worker.memory_info().rss / 1e6)
            time.sleep(0.1)
        return sizes, self._one("SELECT backlog FROM feeds")

    def _fill(self, total: int) -> None:
        self._api.post("/v1/connections/bus/pause").raise_for_status()
        eventually(lambda: self._one("SELECT lease IS NULL FROM feeds"), "the feed to stop")
        for part in range(0, total, 1000):
            self._topics.write("alerts", alerts(1000), part // 1000 % _PARTITIONS)

    def _resume(self) -> float:
        """Returns when a worker has taken the feed."""
        self._api.post("/v1/connections/bus/resume").raise_for_status()
        while self._one("SELECT lease IS NULL FROM feeds"):
            time.sleep(0.005)
        return time.perf_counter()

    def _stored(self) -> int:
        return self._one(_STORED)

    def _one(self, query: str) -> Any:
        return self._db.execute(query).fetchall()[0][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one small round, and a backlog of 100,000")
    is_quick = parser.parse_args().quick
    total, rounds, backlog, seconds = (5000, 1, 100_000, 4) if is_quick else (10_000, 5, 1_000_000, 16)
    with MockCluster() as broker:
        broker.create("alerts", _PARTITIONS)
        bus = {"adapter": "kafka", "institution": "bank-a", "brokers": [broker.address]}
        with (
            serving({"connections": {"bus": bus | {"consume": {"in": {"topic": "alerts", "type": "alert"}}}}}) as hub,
            hub.client(hub.admin_key()) as api,
            psycopg.connect(hub.embedded.database_url, autocommit=True) as db,
        ):
            rig = Rig(api, db, Topics(broker.address, **{"compression.type": "zstd"}))
            rig.by_api(2 * _ARRAY), rig.by_topic(2 * _ARRAY)  # warming up
            rates = [(rig.by_api(total), rig.by_topic(total)) for _ in range(rounds)]
            sizes, left = rig.behind(backlog, seconds)
    report, ratios = Report("Intake by the Kafka protocol"), [topic / arrays for arrays, topic in rates]
    report.add("Alerts a second, in arrays to the API", spread([arrays for arrays, _ in rates]))
    report.add("Alerts a second, from a topic", spread([topic for _, topic in rates]))
    report.add("The topic's rate over the API's", spread(ratios, 2), "at least 0.8", median(ratios) >= 0.8)
    early, late = max(sizes[: len(sizes) // 2]), max(sizes[len(sizes) // 2 :])
    what, mark = f"Worker's most memory behind {backlog:,} messages", f"under {_MOST_MEGABYTES} MB"
    report.add(what, f"{max(sizes):.0f} MB", mark, max(sizes) < _MOST_MEGABYTES)
    report.add(f"The same in the first and the second {seconds // 2} seconds", f"{early:.0f} and {late:.0f} MB")
    report.add("Messages still waiting then", f"{left:,}")
    report.show()


if __name__ == "__main__":
    main()
