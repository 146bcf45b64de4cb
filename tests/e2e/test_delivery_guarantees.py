"""Retries, order, limits and doubt. Each test has a connection of its own on one hub."""

from datetime import datetime

import pytest

from sandbox.driver import eventually, free_port
from tests.support.hubs import route
from tests.support.scenes import alert, break_, close_case, customer, opened_cases, verdict_on

WEBHOOKS = {
    "flaky": {},
    "brief": {"retry": {"attempts": 2, "first_seconds": 0.05}, "breaker": {"failures": 100}},
    "ordered": {},
    "throttled": {},
    "broken": {
        "retry": {"attempts": 4, "first_seconds": 0.05},
        "breaker": {"failures": 2, "seconds": 0.2},
        "concurrency": 1,
    },
    "paused": {},
    "hanging": {"concurrency": 2},
    "beside": {},
    "limited": {"rate_limit": 20},
    "moved": {},
}


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {name: shared_stage.connection("webhook", endpoint=name, **more) for name, more in WEBHOOKS.items()}
    connections["absent"] = shared_stage.connection("webhook", url=f"http://127.0.0.1:{free_port()}/")
    routes = [
        route(name, on=["alert.created", "alert.updated"], when=f"alert.title == '{name}'", name=name)
        for name in connections
    ]
    for name, adapter in [("oracle", "oracle_ihub"), ("lucinity", "lucinity")]:
        connections[name] = shared_stage.connection(adapter, breaker={"failures": 100})
        routes.append(route(name, when=f"alert.title == '{name}'"))
    yield shared_stage.set_up(connections, routes).serve()
    shared_stage.process.kill()  # a clean stop would wait for the hanging vendor


def send(hub, connection, count=1, name=None, **more):
    batch = [alert(f"{name or connection}-{n}", title=connection, **more) for n in range(count)]
    return [item["id"] for item in hub.post("/v1/alerts", batch)["items"]]


def results(delivery):
    return [attempt["result"] for attempt in delivery["log"]]


def test_every_attempt_is_recorded_with_its_message_route_and_configuration(hub):
    break_(hub.vendors.receiver, "error", path="flaky", times=2)
    send(hub, "flaky")
    [delivery] = hub.deliveries(connection="flaky", state="delivered")
    assert results(delivery) == ["unavailable", "unavailable", "delivered"]
    assert delivery["route"] == "flaky"
    assert (
        hub.sql("SELECT text FROM configurations WHERE digest = %s", [delivery["configuration"]])[0].text
        == hub.config_path.read_text()
    )
    assert hub.sql("SELECT channel FROM messages WHERE id = %s", [delivery["message_id"]])[0].channel == "alerts"


def test_a_delivery_dies_after_its_attempts_and_an_operator_retries_it(hub):
    fault = break_(hub.vendors.receiver, "error", path="brief")
    send(hub, "brief")
    [dead] = hub.deliveries(connection="brief", state="dead")
    assert (dead["attempts"], dead["note"]) == (2, "HTTP 503: simulated outage")
    fault.times = 0
    hub.post(f"/v1/deliveries/{dead['id']}/retry")
    hub.deliveries(connection="brief", state="delivered")
    assert hub.api.post(f"/v1/deliveries/{dead['id']}/retry").status_code == 409
    assert [row.action for row in hub.sql("SELECT action FROM audit WHERE target = %s", [dead["id"]])] == [
        "delivery.retried"
    ]


def test_an_update_never_overtakes_its_create_and_other_records_go_on(hub):
    break_(hub.vendors.receiver, "error", path="ordered", status=400, times=1)
    send(hub, "ordered", score=0.1)
    [dead] = hub.deliveries(connection="ordered", state="dead")
    for score in (0.2, 0.3):
        send(hub, "ordered", score=score)
    send(hub, "ordered", name="other")
    hub.deliveries(connection="ordered", state="delivered")
    assert [event["data"]["source_id"] for event in hub.vendors.receiver.events("ordered")] == ["other-0"]

    hub.post(f"/v1/deliveries/{dead['id']}/retry")
    hub.deliveries(4, connection="ordered", state="delivered")
    arrived = [(event["type"], event["data"]["score"]) for event in hub.vendors.receiver.events("ordered")[1:]]
    assert arrived == [("alert.created", 0.1), ("alert.updated", 0.2), ("alert.updated", 0.3)]


def test_retry_after_is_honoured_and_uses_no_attempt(hub):
    break_(hub.vendors.receiver, "throttle", path="throttled", seconds=1, times=1)
    send(hub, "throttled")
    [delivery] = hub.deliveries(connection="throttled", state="delivered")
    refused, accepted = (datetime.fromisoformat(attempt["at"]) for attempt in delivery["log"])
    assert (accepted - refused).total_seconds() >= 1
    assert (results(delivery), delivery["attempts"]) == (["throttled", "delivered"], 1)


def test_time_behind_an_open_breaker_uses_no_attempts(hub):
    fault = break_(hub.vendors.receiver, "error", path="broken")
    send(hub, "broken", 5)
    eventually(lambda: hub.vendors.receiver.calls["POST /broken"] >= 8)
    assert sum(each["attempts"] for each in hub.items("/v1/deliveries", connection="broken")) == 2
    fault.times = 0
    assert len(hub.deliveries(5, connection="broken", state="delivered")) == 5


def test_a_refused_connection_is_simply_retried(hub):
    send(hub, "absent")
    [delivery] = eventually(
        lambda: [each for each in hub.items("/v1/deliveries", connection="absent") if len(each["log"]) > 1]
    )
    assert delivery["state"] in ("pending", "sending") and "cannot connect" in delivery["note"]


def test_a_paused_connection_waits(hub):
    hub.post("/v1/connections/paused/pause")
    send(hub, "paused")
    [other] = send(hub, "beside", name="during-pause")
    hub.deliveries(record_id=other, state="delivered")
    assert [(each["state"], each["attempts"]) for each in hub.items("/v1/deliveries", connection="paused")] == [
        ("pending", 0)
    ]
    hub.post("/v1/connections/paused/resume")
    hub.deliveries(connection="paused", state="delivered")


def test_a_hanging_vendor_delays_only_itself_and_gets_no_more_than_its_concurrency(hub):
    fault = break_(hub.vendors.receiver, "slow", path="hanging", seconds=25)
    send(hub, "hanging", 20)
    eventually(lambda: hub.vendors.receiver.calls["POST /hanging"] >= 2)
    send(hub, "beside", 50)
    hub.deliveries(50, connection="beside", state="delivered")
    assert hub.vendors.receiver.calls["POST /hanging"] == 2
    hub.post("/v1/connections/hanging/pause")
    fault.times = 0


def test_the_rate_limit_spaces_requests(hub):
    send(hub, "limited", 20)
    done = hub.deliveries(20, connection="limited", state="delivered")
    began = min(datetime.fromisoformat(each["created_at"]) for each in done)
    assert (max(datetime.fromisoformat(each["finished_at"]) for each in done) - began).total_seconds() >= 19 / 20


def test_no_redirect_is_followed(hub):
    break_(hub.vendors.receiver, "error", path="moved", status=307)
    send(hub, "moved")
    assert "follows no redirect" in hub.deliveries(connection="moved", state="dead")[0]["note"]


@pytest.mark.parametrize("fault", ["lose_reply", "error_after_work"])
def test_a_lost_reply_from_oracle_makes_no_second_case(hub, fault):
    oracle, before = hub.vendors.oracle, len(hub.vendors.oracle.cases)
    break_(oracle, fault, path="/event", times=1)
    [alert_id] = send(hub, "oracle", name=fault)
    [doubted] = hub.deliveries(connection="oracle", state="uncertain")
    assert hub.api.post(f"/v1/deliveries/{doubted['id']}/retry").status_code == 409
    assert hub.api.post(f"/v1/deliveries/{doubted['id']}/settle", json={"happened": True}).status_code == 409

    made = list(oracle.cases)[-1]
    hub.post(f"/v1/deliveries/{doubted['id']}/settle", {"happened": True, "vendor_id": made})
    [case] = opened_cases(hub, actor_id=f"customer-of-{fault}-0")
    close_case(hub, case, suspicious=True)
    assert verdict_on(hub, alert_id)["outcome"] == "suspicious"
    assert (case["external_ids"], len(oracle.cases)) == ({"oracle": made}, before + 1)


def test_a_call_that_the_operator_says_did_not_happen_is_made_again(hub):
    break_(hub.vendors.oracle, "error", path="/event", status=502, times=1)
    send(hub, "oracle", name="never-made")
    [doubted] = hub.deliveries(connection="oracle", state="uncertain")
    hub.post(f"/v1/deliveries/{doubted['id']}/settle", {"happened": False})
    assert opened_cases(hub, actor_id="customer-of-never-made-0")
    assert hub.vendors.oracle.repeated_events() == {}


@pytest.mark.parametrize("fault", ["error", "throttle"])
def test_a_503_or_429_on_an_unsafe_call_is_simply_retried(hub, fault):
    break_(hub.vendors.oracle, fault, path="/event", times=1, seconds=0.1)
    send(hub, "oracle", name=fault)
    assert opened_cases(hub, actor_id=f"customer-of-{fault}-0")


def test_a_chain_resumes_at_the_call_that_failed_and_looks_up_a_lost_reply(hub):
    lucinity = hub.vendors.lucinity
    customer(hub, "chain")
    break_(lucinity, "error", path="/api/observations", method="POST", times=2)
    break_(lucinity, "lose_reply", path="/api/cases", times=1)
    send(hub, "lucinity", actor="chain")
    [case] = opened_cases(hub, actor_id="chain")
    assert (lucinity.calls["POST /api/actors"], lucinity.calls["POST /api/cases"]) == (1, 1)
    assert list(lucinity.casework.cases) == [case["external_ids"]["lucinity"]]


def test_a_delivery_that_lacks_a_record_names_it_and_goes_on_when_it_arrives(hub):
    send(hub, "lucinity", name="wanting", actor="latecomer")
    assert "missing" in hub.deliveries(connection="lucinity", state="dead")[0]["note"]
    customer(hub, "latecomer")
    assert opened_cases(hub, actor_id="latecomer")
