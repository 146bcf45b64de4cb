"""The overview, the findings that the hub raises by watching, and the metrics."""

import re
from contextlib import closing
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from hub.config import load_config
from hub.operations.monitoring.watch import watch_cases
from hub.runtime.hub import Hub
from hub.store.database import Database
from sandbox.driver import eventually
from sandbox.thetaray import Activity
from tests.support import scenes
from tests.support.hubs import BANK_A, route

ROOT = Path(__file__).parents[3]
QUEUE = """
    INSERT INTO deliveries (id, institution, connection, kind, state, due_at)
    SELECT gen_random_uuid(), %s, %s, 'event', %s, now() - interval '1 hour' FROM generate_series(1, %s)
"""


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {
        "monitoring": shared_stage.connection("thetaray", silent_after_seconds=3600),
        "cases": shared_stage.connection("oracle_ihub"),
        "network": shared_stage.connection("mastercard_trace", "centre", distribute=True),
        "trace": shared_stage.connection("mastercard_trace"),
        "archive": shared_stage.connection("webhook"),
        "scam": shared_stage.connection("thredd", poll_seconds=3600),
        "idle": shared_stage.connection("webhook"),
    }
    routes = [route("archive", on="actor.created"), route("cases", when="alert.kind == 'mule'")]
    institutions = {"bank-a": BANK_A, "centre": {**BANK_A, "supervises": True}}
    policies = {"payments": {"institution": "bank-a", "ask": "scam", "deadline_ms": 10}}
    return shared_stage.set_up(connections, routes, institutions=institutions, policies=policies).serve()


def connection(hub, name):
    return next(each for each in hub.get("/v1/overview")["connections"] if each["name"] == name)


def open_findings(hub, kind):
    return hub.get("/v1/overview")["attention"]["findings"].get(kind, 0)


def metric(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return [sample.value for sample in samples if labels.items() <= sample.labels.items()]


def test_a_vendors_outage_and_recovery_show(hub):
    fault = scenes.break_(hub.vendors.receiver, "error", status=503)
    hub.post("/v1/actors", [{"source_id": f"out-{n}"} for n in range(6)])
    down = eventually(lambda: (seen := connection(hub, "archive"))["health"] == "down" and seen)
    assert (down["adapter"], down["error_rate"], down["breaker_open"]) == ("webhook", 1, True)
    assert down["backlog"]["pending"] + down["backlog"]["sending"] == 6
    assert metric(hub.api, "amlhub_oldest_waiting_delivery_seconds", connection="archive")[0] > 0

    fault.times = 0
    hub.settle()
    well = eventually(lambda: (seen := connection(hub, "archive"))["health"] == "ok" and seen)
    assert (well["oldest_waiting_at"], sum(well["backlog"].values())) == (None, 0)
    assert well["error_rate"] == (well["attempts"] - 6) / well["attempts"]
    assert metric(hub.api, "amlhub_delivery_attempts_total", connection="archive", result="delivered") == [6]


def test_totals_are_exact_while_counters_are_compacted(hub):
    before, sent = hub.get("/v1/overview")["totals"]["accounts"], []

    def is_compacted_after_a_write():
        sent.append(hub.post("/v1/accounts", {"source_id": f"counted-{len(sent)}"}))
        assert hub.get("/v1/overview")["totals"]["accounts"] == before + len(sent)
        return hub.sql("SELECT 1 FROM tallies WHERE name = 'account.created' AND value > %s", [before])

    eventually(is_compacted_after_a_write)
    eventually(lambda: not hub.sql("SELECT 1 FROM counters WHERE name = 'account.created'"))
    for window, points in (("hour", 60), ("day", 24), ("week", 168)):
        flow = hub.get("/v1/overview", window=window)["flow"]
        assert (len(flow), sum(point["accounts"] for point in flow)) == (points, before + len(sent))


def test_a_window_leaves_out_what_is_older(hub):
    hub.sql("INSERT INTO counters VALUES ('bank-a', 'core', 'transaction.created', 7, now() - interval '3 hours')")
    flows = [hub.get("/v1/overview", window=window)["flow"] for window in ("hour", "day")]
    assert [sum(point["transactions"] for point in flow) for flow in flows] == [0, 7]


def test_a_flood_is_counted_up_to_the_limit(hub):
    hub.sql("UPDATE connections SET paused = true WHERE name = 'idle'")
    hub.sql(QUEUE, ["bank-a", "idle", "pending", 10_050])
    hub.sql(QUEUE, ["bank-a", "idle", "uncertain", 2])
    seen, limit = connection(hub, "idle"), hub.get("/v1/overview")["count_limit"]
    hub.sql("DELETE FROM deliveries WHERE connection = 'idle'")
    assert (seen["health"], seen["backlog"]["pending"], seen["backlog"]["uncertain"]) == ("paused", limit, 2)


def test_deliveries_for_a_connection_that_is_gone_still_show(hub):
    hub.sql("INSERT INTO connections (name, institution, paused) VALUES ('gone', 'bank-a', true)")
    assert "gone" not in [each["name"] for each in hub.get("/v1/overview")["connections"]]
    hub.sql(QUEUE, ["bank-a", "gone", "dead", 3])
    seen = connection(hub, "gone")
    assert (seen["health"], seen["adapter"], seen["backlog"]["dead"]) == ("removed", None, 3)


def test_a_bank_sees_only_its_own_deliveries_on_a_shared_connection(hub):
    hub.sql("INSERT INTO counters VALUES ('bank-a', 'network', 'queued.verdict', 1)")
    hub.sql(QUEUE, ["bank-a", "network", "dead", 1])
    hub.sql(QUEUE, ["centre", "network", "dead", 5])
    seen = connection(hub, "network")
    assert (seen["shared"], seen["backlog"]["dead"], seen["adapter"], seen["feeds"]) == (True, 1, None, [])


def test_a_silent_source_is_a_finding_until_it_speaks(hub):
    assert open_findings(hub, "source_silent") == 0
    hub.sql("UPDATE connections SET created_at = now() - interval '2 hours' WHERE name = 'monitoring'")
    eventually(lambda: open_findings(hub, "source_silent") == 1)
    assert connection(hub, "monitoring")["health"] == "silent"

    scenes.push_activities(hub, Activity(activity_id="at-last", account_id="ada"))
    eventually(lambda: open_findings(hub, "source_silent") == 0)
    assert connection(hub, "monitoring")["last_message_at"]
    assert hub.get("/v1/overview")["attention"]["unrouted_alerts"] == 1


def test_a_feed_that_keeps_failing_is_a_finding_until_it_works(hub):
    fault = scenes.break_(hub.vendors.trace, "error", status=500)
    eventually(lambda: all(feed["error"] for feed in connection(hub, "trace")["feeds"]))
    assert (connection(hub, "trace")["health"], open_findings(hub, "feed_failing")) == ("failing", 0)
    hub.sql("UPDATE feeds SET succeeded_at = now() - interval '1 hour' WHERE connection = 'trace'")
    eventually(lambda: open_findings(hub, "feed_failing"))

    fault.times = 0
    eventually(lambda: open_findings(hub, "feed_failing") == 0)


def test_an_overdue_case_is_a_finding_until_it_is_decided(hub):
    hub.post("/v1/alerts", [scenes.alert(name, kind="mule") for name in ("late", "fresh")])
    late, fresh = scenes.opened_cases(hub, 2)
    hub.sql("UPDATE cases SET created_at = now() - interval '31 days' WHERE id = %s", [late["id"]])
    assert hub.get("/v1/overview")["attention"]["overdue_cases"] == 1
    assert [case["id"] for case in hub.items("/v1/cases", overdue=True)] == [late["id"]]
    assert [case["id"] for case in hub.items("/v1/cases", overdue=False)] == [fresh["id"]]
    with closing((watcher := Hub(load_config(hub.config_path), Database(hub.database_url), lambda _: None)).database):
        watch_cases(watcher)
        watch_cases(watcher)
        assert open_findings(hub, "case_overdue") == 1
        entries = hub.get(f"/v1/alerts/{late['alert_ids'][0]}/timeline")["items"]
        assert entries[-1]["summary"] == "A finding was raised: A case is open with no verdict after 30 days."

        hub.post(f"/v1/cases/{late['id']}/verdicts", {"outcome": "not_suspicious"})
        watch_cases(watcher)
        assert open_findings(hub, "case_overdue") == 0


def test_a_held_payment_is_counted_found_and_explained(hub):
    scenes.break_(hub.vendors.thredd, "error", status=400)
    held = hub.post("/v1/screenings/transactions?policy=payments", scenes.payment_to("ada", "held"))
    assert hub.get("/v1/overview")["attention"]["holds"] == 1
    [hit] = hub.get("/v1/search", q=held["id"])["items"]
    assert (hit["source_id"], hit["matched"], hit["title"]) == ("held", "screening_id", "1250.00 EUR")
    summaries = [entry["summary"] for entry in hub.get(f"/v1/transactions/{hit['id']}/timeline")["items"]]
    assert "Screening held it." in summaries


def test_a_batch_shows_in_the_backlog_and_in_the_timelines_of_its_members(hub):
    actor_id = hub.post("/v1/actors", {"source_id": "batched"})["id"]
    [batch] = hub.sql(
        f"{QUEUE} RETURNING CAST(id AS text)".replace("'event'", "'batch'"), ["bank-a", "idle", "dead", 1]
    )
    hub.sql(QUEUE, ["bank-a", "idle", "batched", 1])
    hub.sql("UPDATE deliveries SET batch_id = %s, record_id = %s WHERE state = 'batched'", [batch.id, actor_id])
    assert connection(hub, "idle")["backlog"]["batched"] == 1
    assert batch.id in [entry["id"] for entry in hub.get(f"/v1/actors/{actor_id}/timeline")["items"]]


def test_processes_on_another_configuration_are_reported(hub):
    hub.sql("INSERT INTO processes (host, pid, name, configuration) VALUES ('elsewhere', 1, 'worker', 'older')")
    overview = hub.get("/v1/overview")
    assert overview["configurations"] == {overview["configuration"]: 3, "older": 1}
    assert metric(hub.api, "amlhub_processes", configuration="older") == [1]


def test_metrics_need_a_key_and_only_a_supervisor_sees_all(hub):
    assert hub.anyone.get("/metrics").status_code == 401
    assert hub.caller("submitter").get("/metrics").status_code == 403
    callers = [hub.api, hub.caller("reader", "centre"), hub.caller("supervisor", "centre")]
    seen = [set(re.findall(r'institution="(.+?)"', caller.get("/metrics").text)) for caller in callers]
    assert seen == [{"bank-a"}, {"centre"}, {"bank-a", "centre"}]


def test_the_example_rules_and_the_manual_name_the_metrics_that_exist(hub):
    served = set(re.findall(r"^# TYPE (\w+)", hub.api.get("/metrics").text, re.MULTILINE))
    rules = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"][0]["rules"]
    manual = (ROOT / "docs/monitoring.md").read_text()
    used = {name for rule in rules for name in re.findall(r"amlhub_\w+", rule["expr"])}
    assert used
    assert used <= served
    assert set(re.findall(r"amlhub_\w+", manual)) == served
    assert re.findall(r"`(Amlhub\w+)`", manual) == [rule["alert"] for rule in rules]
