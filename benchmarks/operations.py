"""How quickly operators are answered at 100,000 and at 1,000,000 alerts: `python -m benchmarks.operations`.

Alerts are copies, made in SQL, of one that went through the hub, each with its links, event and delivery. A tenth of
the deliveries wait on a paused connection, and a hundredth of the alerts are unrouted. Nine in ten are decided, after
a minute to a month, and the rest are each in an open case. A second bank has flagged a tenth of the accounts too.
"""

import statistics
import time
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx
import psycopg
import typer

from benchmarks.common import BANK, Report, serving
from hub.domain.identity import record_id
from hub.operations.queries.paging import write_cursor
from hub.records.numbers import number_id
from sandbox.vendors import Vendors

MARK_MS, MARK_RATIO, REPEATS = 200, 2, 21

START = datetime.now(UTC) - timedelta(days=20)
SOUGHT = [record_id("bank-a", "core", "actor", "customer-77"), number_id("bank-a", "XX77")]
ROUTES = [{"name": "all", "institution": "bank-a", "on": "alert.created", "to": "archive"}]
MODEL = {
    "source_id": "model",
    "title": "Rapid movement of funds",
    "score": 0.8,
    "reasons": ["Funds left within an hour of arriving", "A new counterparty abroad"],
    "subjects": [{"actor_id": "customer-1", "name": "Ada Example", "account_number": "NL91ABNA0417164300"}],
}

_SEED = """
    WITH fresh AS MATERIALIZED (
        SELECT n, gen_random_uuid() AS id, %(start)s + n * interval '1 second' AS at
        FROM generate_series(CAST(%(first)s AS int), CAST(%(last)s AS int)) n
    ), new_alerts AS (
        INSERT INTO alerts (id, institution, seq, source, source_id, data, digest, kind, score, routing, created_at,
            outcome, typology, decided_at)
        SELECT fresh.id, institution, n + 1, source, 'seeded:' || n, data, n,
               CASE WHEN n %% 500 = 0 THEN 'mule' ELSE kind END, n %% 900 / 1000.0,
               CASE WHEN n %% 100 = 0 THEN 'unrouted' ELSE 'routed' END, at,
               CASE WHEN n %% 10 = 1 THEN 'suspicious' WHEN n %% 10 > 1 THEN 'not_suspicious' END,
               CASE WHEN n %% 10 = 1 THEN (ARRAY['mule', 'scam', 'fraud'])[1 + n %% 3] END,
               CASE WHEN n %% 10 > 0 THEN at + power(43200, random()) * interval '1 minute' END
        FROM fresh, (SELECT * FROM alerts WHERE institution = 'bank-a' AND seq = 1) model
    ), new_cases AS (
        INSERT INTO cases (id, institution, seq, source, source_id, data, digest, kind, status, connection)
        SELECT id, 'bank-a', n, 'hub', id, json_build_object('source_id', id), n, 'kyc', 'open', 'archive'
        FROM fresh WHERE n %% 10 = 0
    ), new_members AS (
        INSERT INTO case_alerts (case_id, alert_id, institution) SELECT id, id, 'bank-a' FROM fresh WHERE n %% 10 = 0
    ), new_flags AS (
        INSERT INTO account_flags
        SELECT id, CAST(md5('number' || n / 10) AS uuid), CASE WHEN n %% 100 = 1 THEN 'bank-b' ELSE 'bank-a' END, n / 10
        FROM fresh
    ), new_keys AS (
        INSERT INTO record_keys SELECT 'bank-a', 'part:' || n, 'alert', id FROM fresh
    ), new_links AS (
        INSERT INTO record_links (target_id, record_id, institution, role)
        SELECT target, id, 'bank-a', 'subject' FROM fresh, unnest(
            CASE WHEN n / 10 = 77 THEN CAST(%(sought)s AS uuid[])
            ELSE CAST(ARRAY[md5('actor' || n / 10), md5('number' || n / 10)] AS uuid[]) END
        ) target
    ), new_events AS (
        INSERT INTO events (institution, type, record_type, record_id, version, routes, created_at)
        SELECT 'bank-a', 'alert.created', 'alert', id, 1, '{"all": "matched"}', at FROM fresh
    ), new_counters AS (
        INSERT INTO counters SELECT 'bank-a', 'core', 'alert.created', count(*), min(at) FROM fresh GROUP BY n / 100
    )
    INSERT INTO deliveries (id, institution, connection, kind, event_type, record_type, record_id, state, due_at)
    SELECT CAST(lpad(to_hex(n), 32, '0') AS uuid), 'bank-a', 'archive', 'event', 'alert.created', 'alert', id,
           CASE WHEN n %% 10 = 0 THEN 'pending' ELSE 'delivered' END, at FROM fresh
"""

Request = tuple[str, Mapping[str, Any]]


def requests(alert_id: str) -> dict[str, Request]:
    """The deep pages begin at the thousandth oldest alert."""
    return {
        "Overview": ("/v1/overview", {}),
        "Metrics": ("/metrics", {}),
        "Search by hub id": ("/v1/search", {"q": alert_id}),
        "Search by vendor id": ("/v1/search", {"q": "777"}),
        "Search by account number": ("/v1/search", {"q": "xx 77"}),
        "Timeline": (f"/v1/alerts/{alert_id}/timeline", {}),
        "Deep page": ("/v1/alerts", {"cursor": write_cursor(1000)}),
        "Deep page by time": ("/v1/alerts", {"until": (START + timedelta(seconds=1000)).isoformat()}),
        "Page of a rare kind": ("/v1/alerts", {"kind": "mule"}),
        "Page of one customer": ("/v1/alerts", {"actor_id": "customer-77"}),
        "Page of unrouted alerts": ("/v1/alerts", {"routed": False}),
        "Score that none reaches": ("/v1/alerts", {"min_score": 0.95}),
        "Event feed": ("/v1/events", {}),
    }


SUPERVISORS: dict[str, Request] = {
    "Statistics": ("/v1/supervision/statistics", {}),
    "Statistics since a moment": ("/v1/supervision/statistics", {"since": (START + timedelta(hours=3)).isoformat()}),
    "Flagged accounts": ("/v1/supervision/accounts", {}),
}


def median_ms(client: httpx.Client, request: Request) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        client.get(request[0], params=request[1]).raise_for_status()
        times.append((time.perf_counter() - began) * 1000)
    return statistics.median(times)


def main(quick: bool = False) -> None:
    sizes = (10_000, 100_000) if quick else (100_000, 1_000_000)
    results: list[dict[str, float]] = []
    institutions = {**BANK, "bank-b": BANK["bank-a"], "central": {**BANK["bank-a"], "supervises": True}}
    config = {"institutions": institutions, "routes": ROUTES}
    with (
        Vendors() as vendors,
        serving(
            {**config, "connections": {"archive": vendors.connection("webhook", "bank-a")}}, vendors.secrets()
        ) as hub,
        hub.client(hub.create_key("central", "supervisor")) as supervisor,
        hub.client(hub.admin_key()) as client,
        psycopg.connect(hub.embedded.database_url, autocommit=True) as db,
    ):
        db.execute("UPDATE connections SET paused = true")
        alert_id = client.post("/v1/alerts", json=MODEL).raise_for_status().json()["id"]
        for seeded, size in zip((0, sizes[0]), sizes, strict=True):
            db.execute(_SEED, {"first": seeded + 1, "last": size, "start": START, "sought": SOUGHT})
            figures = supervisor.get("/v1/supervision/statistics", timeout=300).json()["items"]
            assert (sum(it["alerts"] for it in figures), figures[0]["open_cases"]) == (size + 1, size // 10)
            assert len(supervisor.get("/v1/supervision/accounts").json()["items"]) == 100
            db.execute("VACUUM ANALYZE")
            db.execute("CHECKPOINT")
            assert client.get("/v1/overview").json()["totals"]["alerts"] == size + 1
            assert client.get("/v1/search", params={"q": "777"}).json()["items"][0]["source_id"] == "seeded:777"
            assert len(client.get("/v1/alerts", params={"actor_id": "customer-77"}).json()["items"]) == 10
            results.append({name: median_ms(client, request) for name, request in requests(alert_id).items()})
            results[-1] |= {name: median_ms(supervisor, request) for name, request in SUPERVISORS.items()}
    report = Report(f"Median of {REPEATS} requests at {sizes[0]:,} and at {sizes[1]:,} alerts")
    for name, small in results[0].items():
        large = results[1][name]
        is_met = max(small, large) < MARK_MS and large <= MARK_RATIO * small
        mark = f"under {MARK_MS} ms, at most {MARK_RATIO} times"
        report.add(name, f"{small:.0f} ms, then {large:.0f} ms: {large / small:.1f} times", mark, is_met)
    report.show()


if __name__ == "__main__":
    typer.run(main)
