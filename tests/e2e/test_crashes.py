"""Postgres holds all delivery state, so processes and Redis can die at any moment. The parts run one by one here."""

import signal

import pytest
import redis

from hub.cli.embedded.servers import Embedded
from sandbox.driver import eventually
from tests.support.hubs import route
from tests.support.scenes import alert, break_


@pytest.fixture(scope="module")
def broker(shared_stage):
    embedded = Embedded(shared_stage.directory / "broker")
    with embedded.valkey():
        shared_stage.environment["AMLHUB_REDIS_URL"] = embedded.redis_url
        yield redis.Redis(unix_socket_path=str(embedded.sockets / "valkey.sock"))


@pytest.fixture(scope="module")
def hub(shared_stage, broker):
    connections = {
        "archive": shared_stage.connection("webhook", concurrency=3),
        "cases": shared_stage.connection("oracle_ihub", concurrency=1),
    }
    routes = [route(name, when=f"alert.title == '{name}'") for name in connections]
    stage = shared_stage.set_up(connections, routes, hub={"lease_seconds": 2})
    stage.part("scheduler")
    stage.wait_until_ready(stage.part("api", "--port", str(stage.port)), stage.url)
    stage.api = stage.caller("admin")
    return stage


@pytest.fixture
def start_worker(hub):
    started = []
    yield lambda: started.append(hub.part("worker")) or started[-1]
    for worker in started:
        worker.kill()
        worker.wait()
    for simulator in hub.vendors.simulators.values():
        simulator.faults.active.clear()


def send(hub, connection, name, count):
    hub.post("/v1/alerts", [alert(f"{name}-{n}", title=connection) for n in range(count)])


def arrived(hub, name):
    return [each for each in hub.vendors.receiver.requests if each["data"]["source_id"].startswith(name)]


def test_emptying_redis_loses_nothing_and_celery_still_wakes_the_worker(hub, broker, start_worker):
    send(hub, "archive", "flushed", 30)
    eventually(lambda: broker.llen("amlhub"), "a wake in the queue")
    broker.flushall()
    start_worker()
    eventually(lambda: len(arrived(hub, "flushed")) == 30)
    send(hub, "archive", "afterwards", 1)
    eventually(lambda: arrived(hub, "afterwards") and broker.llen("amlhub") == 0, "the worker to take its wakes")
    assert len(arrived(hub, "flushed")) == 30


def test_a_worker_killed_mid_call_puts_only_that_call_in_doubt(hub, start_worker):
    oracle = hub.vendors.oracle
    break_(oracle, "slow", path="/event", seconds=30, times=1)
    send(hub, "cases", "killed", 4)
    worker = start_worker()
    eventually(lambda: oracle.cases, "the call to reach Oracle")
    assert (
        hub.sql(
            "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND xact_start < now() - interval '10 s'"
        )
        == []
    )
    worker.kill()
    start_worker()
    hub.deliveries(3, connection="cases", state="delivered")
    assert len(hub.deliveries(connection="cases", state="uncertain")) == 1
    assert (len(oracle.cases), oracle.repeated_events()) == (4, {})


def test_a_worker_frozen_past_its_lease_sends_nothing_more(hub, start_worker):
    break_(hub.vendors.receiver, "slow", seconds=1, times=3)
    send(hub, "archive", "frozen", 6)
    sleeper = start_worker()
    eventually(lambda: len(arrived(hub, "frozen")) >= 3)
    sleeper.send_signal(signal.SIGSTOP)
    start_worker()
    hub.settle()
    before = len(arrived(hub, "frozen"))
    sleeper.send_signal(signal.SIGCONT)
    sleeper.terminate()
    assert sleeper.wait() == 0
    assert len(arrived(hub, "frozen")) == before
    assert len({each["id"] for each in arrived(hub, "frozen")}) == 6


def test_a_worker_that_claims_its_own_expired_delivery_again_finishes_it(hub, start_worker):
    break_(hub.vendors.receiver, "slow", seconds=3, times=2)
    send(hub, "archive", "reclaimed", 1)
    start_worker()
    eventually(lambda: arrived(hub, "reclaimed"))
    hub.sql("UPDATE deliveries SET lease = gen_random_uuid(), lease_until = now() WHERE lease IS NOT NULL")
    hub.settle()
    assert [each["state"] for each in hub.items("/v1/deliveries", connection="archive")[:1]] == ["delivered"]
    assert len(arrived(hub, "reclaimed")) == 2
    assert "Error" not in hub.log_path.read_text()


def test_concurrency_is_shared_by_all_workers(hub, start_worker):
    workers = {start_worker().pid, start_worker().pid}
    eventually(lambda: workers <= {row.pid for row in hub.sql("SELECT pid FROM processes")}, "both workers")
    break_(hub.vendors.receiver, "slow", seconds=25)
    for number in range(10):  # separate wakes, which Celery deals out to both
        send(hub, "archive", f"shared-{number}", 1)
    eventually(lambda: len(arrived(hub, "shared")) >= 3)
    send(hub, "cases", "meanwhile", 1)
    eventually(lambda: any("meanwhile" in event["reason"] for event in hub.vendors.oracle.events))
    assert len(arrived(hub, "shared")) == 3
