"""Retrying, discarding, settling and resending; pausing and testing connections."""

import pytest

from sandbox.driver import eventually
from sandbox.thetaray import Activity
from tests.support.hubs import BANK_A, route
from tests.support.operators import audited, command, refusal
from tests.support.scenes import alert, break_, customer, opened_cases, payment_to, push_activities

NOBODY = "00000000-0000-7000-a000-000000000000"


@pytest.fixture(scope="module")
def running(shared_stage):
    stage = shared_stage
    connections = {
        "archive": stage.connection("webhook"),
        "cases": stage.connection("oracle_ihub"),
        "monitoring": stage.connection("thetaray"),
        "scams": stage.connection("thredd"),
        "network": stage.connection(
            "mastercard_trace", auth={"type": "api_key", "key": "env:WRONG_KEY"}, poll_seconds=600
        ),
        "theirs": stage.connection("webhook", "bank-b", "theirs"),
    }
    stage.environment["WRONG_KEY"] = "not-the-key-at-all"
    routes = [
        route("archive", on=["actor.created", "actor.updated"], name="actors", when="actor.source_id.startsWith('a-')"),
        route("cases", when="alert.source == 'core'"),
        route("scams.reporting", on="transaction.created"),
    ]
    return stage.set_up(connections, routes, institutions={"bank-a": BANK_A, "bank-b": BANK_A}).serve()


@pytest.fixture
def hub(running):
    yield running
    for simulator in running.vendors.simulators.values():
        simulator.faults.active.clear()


def actors(hub, *names, **more):
    body = [{"source_id": f"a-{name}", "name": "Ada Example", **more} for name in names]
    return [each["id"] for each in hub.post("/v1/actors", body)["items"]]


def dead_ones(hub, *names):
    fault = break_(hub.vendors.receiver, "error", status=400)
    actors(hub, *names)
    found = hub.deliveries(len(names), state="dead", connection="archive")
    fault.times = 0
    return [each["id"] for each in found]


def received(hub, name):
    return [event for event in hub.vendors.receiver.events() if event["data"]["source_id"] == f"a-{name}"]


def test_a_filter_retries_more_than_one_transaction_holds(hub):
    dead = dead_ones(hub, *(f"many-{number}" for number in range(210)))
    assert hub.caller("operator", "bank-b").post("/v1/deliveries/retry", json={"all": True}).json()["matched"] == 0

    tally = hub.post("/v1/deliveries/retry", {"connection": "archive"})

    assert tally == {"matched": 210, "changed": 210, "refused": 0, "refusals": []}
    hub.settle()
    assert set(dead) <= {event["id"] for event in hub.vendors.receiver.events()}
    assert set(dead) <= {entry.target for entry in audited(hub, "delivery.retried")}


@pytest.mark.parametrize(
    ("action", "body", "why"),
    [
        ("retry", {}, "ask for all"),
        ("discard", {"connection": None, "all": False}, "ask for all"),
        ("discard", {"conection": "archive", "all": True}, "conection: unknown field"),
        ("discard", {"ids": []}, "ids:"),
        ("resend", {"allow_repeat": True}, "ask for all"),
        ("settle", {"happened": False}, "ask for all"),
        ("settle", {"happened": True, "vendor_id": "CA1", "all": True}, "exactly one id"),
    ],
)
def test_a_bulk_action_must_be_deliberate(hub, action, body, why):
    status, detail = refusal(hub.api.post(f"/v1/deliveries/{action}", json=body))
    assert status == 422 and why in detail


def test_readers_mend_nothing(hub):
    reader = hub.caller("reader")
    for path in ("deliveries/retry", "quarantine/discard", "findings/resolve", "alerts/reroute", "routes/dry-run"):
        assert reader.post(f"/v1/{path}", json={"all": True}).status_code == 403
    assert reader.post("/v1/connections/archive/pause").status_code == 403


def test_named_ids_are_each_accounted_for(hub):
    first, second = dead_ones(hub, "named-1", "named-2")
    assert command(hub, "deliveries", "discard", first, "--institution", "bank-a")[0]["changed"] == 1

    tally = hub.post("/v1/deliveries/retry", {"ids": [first, second, NOBODY]})

    assert tally["changed"] == 1
    assert {each["id"]: each["reason"] for each in tally["refusals"]} == {
        first: "this delivery is discarded, not dead",
        NOBODY: "no such id, or the filter leaves it out",
    }
    assert audited(hub, "delivery.discarded")[-1].actor.startswith("cli:")


def test_an_uncertain_case_is_neither_retried_nor_swept_away(hub):
    break_(hub.vendors.oracle, "lose_reply", path="/event", times=1)
    before = set(hub.vendors.oracle.cases)
    hub.post("/v1/alerts", alert("doubt"))
    [doubt] = hub.deliveries(state="uncertain")
    [case_id] = set(hub.vendors.oracle.cases) - before

    for action in ("retry", "discard"):
        assert hub.post(f"/v1/deliveries/{action}", {"connection": "cases"})["matched"] == 0
    assert "vendor_id is needed" in str(hub.post("/v1/deliveries/settle", {"all": True, "happened": True}))
    command(hub, "deliveries", "settle", doubt["id"], "--happened", "--vendor-id", case_id, "--institution", "bank-a")

    assert opened_cases(hub, actor_id="customer-of-doubt")[0]["external_ids"] == {"cases": case_id}
    status, detail = refusal(hub.api.post(f"/v1/deliveries/{doubt['id']}/resend", json={"allow_repeat": True}))
    assert (status, "never opened twice" in detail) == (409, True)
    assert set(hub.vendors.oracle.cases) - before == {case_id}


def test_sending_again_has_a_new_id_and_never_an_outdated_record(hub):
    [actor_id] = actors(hub, "again")
    actors(hub, "again", name="Ada Renamed")
    first = hub.deliveries(2, record_id=actor_id, state="delivered")[-1]

    copy = hub.post(f"/v1/deliveries/{first['id']}/resend")

    hub.settle()
    assert [event["data"]["name"] for event in received(hub, "again")] == ["Ada Example", "Ada Renamed", "Ada Renamed"]
    assert received(hub, "again")[-1]["id"] == copy["id"] != first["id"]
    assert hub.post("/v1/deliveries/resend", {"record_id": actor_id})["changed"] == 3
    hub.settle()
    kinds = [event["type"] for event in received(hub, "again")]
    assert kinds == ["actor.created", "actor.updated", "actor.created"] * 2


def test_a_repeat_that_could_count_twice_must_be_allowed(hub):
    customer(hub, "payee")
    fault = break_(hub.vendors.thredd, "error", status=400, path="payment")
    payment_id = hub.post("/v1/transactions", payment_to("payee", "twice"))["id"]
    [dead] = hub.deliveries(record_id=payment_id, state="dead")
    fault.times = 0
    resend = f"/v1/deliveries/{dead['id']}/resend"
    assert hub.api.post(resend).status_code == 409
    hub.post(f"/v1/deliveries/{dead['id']}/discard")

    hub.post(resend)  # it never arrived
    hub.deliveries(record_id=payment_id, state="delivered")

    status, detail = refusal(hub.api.post(resend))
    assert (status, "count this twice" in detail) == (409, True)
    assert hub.api.post(resend, json={"allow_repeat": True}).status_code == 201


def test_a_verdict_can_be_sent_again(hub):
    push_activities(hub, Activity(activity_id="lost", account_id="lost"))
    [raised] = hub.items("/v1/alerts", account_id="lost")
    hub.post(f"/v1/alerts/{raised['id']}/verdicts", {"outcome": "suspicious"})
    [first] = hub.deliveries(record_id=raised["id"], kind="verdict", state="delivered")

    hub.post(f"/v1/deliveries/{first['id']}/resend", {"allow_repeat": True})

    hub.settle()
    assert [each["state"] for each in hub.deliveries(2, record_id=raised["id"], kind="verdict")] == ["delivered"] * 2


def test_a_pause_holds_deliveries_and_uses_no_attempt(hub):
    assert hub.post("/v1/connections/archive/pause")["paused"] is True
    [actor_id] = actors(hub, "paused")
    [waiting] = command(hub, "deliveries", "list", "--record-id", actor_id, "--institution", "bank-a")
    assert (waiting["state"], waiting["attempts"], received(hub, "paused")) == ("pending", 0, [])

    assert hub.post("/v1/connections/archive/resume")["paused"] is False

    eventually(lambda: received(hub, "paused"))
    assert [entry.target for entry in audited(hub, "connection.paused")] == ["archive"]


def test_connections_show_what_they_can_do_and_no_setting(hub):
    reply = hub.api.get("/v1/connections")
    shown = {each["name"]: each for each in reply.json()["items"]}
    assert list(shown) == ["archive", "cases", "monitoring", "scams", "network"]
    trace = next(each for each in shown["network"]["operations"] if each["name"] == "trace")
    assert (trace["admin_only"], trace["repeat_safe"], trace["params"]["required"]) == (True, False, ["type"])
    assert "alerts" in shown["monitoring"]["channels"]
    assert "127.0.0.1" not in reply.text and "env:" not in reply.text
    assert hub.api.post("/v1/connections/theirs/pause").status_code == 404


@pytest.mark.parametrize(("name", "ok"), [("cases", True), ("monitoring", True), ("network", False), ("archive", None)])
def test_credentials_are_tried(hub, name, ok):
    outcome = hub.post(f"/v1/connections/{name}/test")
    assert (outcome["ok"], bool(outcome["probes"])) == (ok, ok is not None), outcome
    assert "not-the-key-at-all" not in str(outcome)
    assert audited(hub, "connection.tested")[-1].target == name


def test_reading_what_a_vendor_said_is_audited(hub):
    [dead], reader = dead_ones(hub, "quoted"), hub.caller("reader")
    reader.get("/v1/deliveries", params={"state": "dead"})
    [entry] = hub.items("/v1/audit", actor=reader.get("/v1/me").json()["name"], action="data.read")
    assert dead in entry["details"]["ids"]
    hub.post(f"/v1/deliveries/{dead}/discard")
