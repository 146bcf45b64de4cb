"""Routing again under today's rules, and trying new rules first."""

import pytest
import tomli_w

from hub.cli.options import CommandError
from sandbox.driver import eventually
from tests.support.hubs import BANK_A, route
from tests.support.operators import audited, command, refusal, reload
from tests.support.scenes import alert, break_, opened_cases

SERIOUS = route(["cases", "archive"], name="serious", when="alert.score >= 0.7")
HANDED = route("cases", on="case.created")


def configure(stage, *routes):
    connections = {
        "archive": stage.connection("webhook"),
        "lake": stage.connection("webhook", endpoint="lake"),
        "cases": stage.connection("oracle_ihub"),
        "theirs": stage.connection("webhook", "bank-b", "theirs"),
    }
    return stage.set_up(connections, [*routes, HANDED], institutions={"bank-a": BANK_A, "bank-b": BANK_A})


@pytest.fixture(scope="module")
def hub(shared_stage):
    return configure(shared_stage, SERIOUS).serve()


def submit(hub, source, **scores):
    reply = hub.api.post("/v1/alerts", params={"source": source}, json=[alert(k, score=v) for k, v in scores.items()])
    return [each["id"] for each in reply.json()["items"]]


def heard(hub, endpoint, ids):
    return sorted(
        event["data"]["source_id"] for event in hub.vendors.receiver.events(endpoint) if event["data"]["id"] in ids
    )


def dry_run(hub, *routes, **more):
    return hub.api.post("/v1/routes/dry-run", json={"configuration": tomli_w.dumps({"routes": routes}), **more})


def test_a_dry_run_names_who_gains_loses_and_faults(hub):
    low, high, unscored = submit(hub, "tried", low=0.5, high=0.9, unscored=None)
    routes = [route("lake", when="alert.score != null"), route("cases", name="odd", when="alert.extra.x == 1")]

    run = dry_run(hub, *routes, route("theirs", institution="bank-b"), source="tried").json()

    found = {(each["kind"], each["name"].partition(".")[0]): each["alert_ids"] for each in run["differences"]}
    assert found == {
        ("gained", "lake"): [high, low],
        ("lost", "archive"): [high],
        ("lost", "cases"): [high],
        ("fault", "odd"): [unscored, high, low],
        ("fault_cleared", "serious"): [unscored],
    }
    assert [run[name] for name in ("examined", "unrouted_before", "unrouted_after", "complete")] == [3, 2, 1, True]
    assert dry_run(hub, SERIOUS, source="tried", limit=2).json() == {
        "examined": 2,
        "changed": 0,
        "unrouted_before": 1,
        "unrouted_after": 1,
        "complete": False,
        "differences": [],
    }
    assert hub.items("/v1/deliveries", connection="lake") == []


@pytest.mark.parametrize(
    ("posted", "why"),
    [
        (route("theirs"), "there is no connection theirs"),
        (route("lake", when="alert.scor > 1"), "alert has no field scor"),
        (route("lake", when="[1].all(a, [1].all(b, [1].all(c, true)))"), "2 loops"),
        (route("lake", when="(" * 400 + "true" + ")" * 400), "not valid CEL"),
    ],
)
def test_posted_routes_are_not_trusted(hub, posted, why):
    status, detail = refusal(dry_run(hub, posted))
    assert status == 422 and why in detail and "bank-b" not in detail


def test_posted_connections_are_never_read(hub, tmp_path):
    text = tomli_w.dumps({"connections": {"new": {"secret": f"file:{tmp_path}/absent"}}, "routes": [route("new")]})
    reply = hub.api.post("/v1/routes/dry-run", json={"configuration": text})
    assert refusal(reply) == (422, "routes[0].to: there is no connection new")


def test_an_alert_whose_case_was_discarded_gets_one_new_case(hub):
    hub.settle()
    break_(hub.vendors.oracle, "error", status=400, path="/event", times=1)
    [alert_id] = submit(hub, "stranded", stranded=0.9)
    [dead] = hub.deliveries(state="dead", kind="case")
    assert hub.post(f"/v1/alerts/{alert_id}/reroute")["changed"] == 0
    hub.post(f"/v1/deliveries/{dead['id']}/discard")
    assert [each["id"] for each in hub.items("/v1/alerts", routed=False, source="stranded")] == [alert_id]
    assert hub.get(f"/v1/cases/{dead['record_id']}")["state"] == "abandoned"

    assert [hub.post(f"/v1/alerts/{alert_id}/reroute")["changed"] for _ in range(2)] == [1, 0]

    [case] = opened_cases(hub, actor_id="customer-of-stranded")
    assert (case["alert_ids"], hub.get(f"/v1/cases/{dead['record_id']}")["status"]) == ([alert_id], "closed")
    assert hub.get(f"/v1/alerts/{alert_id}")["routing"] == "routed"
    hub.settle()
    assert heard(hub, "events", [alert_id]) == ["stranded"]


@pytest.mark.parametrize("alerts", [[], ["handed"]], ids=["empty", "with an alert"])
def test_a_case_is_handed_over_once(hub, alerts):
    submit(hub, "core", handed=0.1)
    case_id = hub.post("/v1/cases", {"source_id": f"own-{len(alerts)}", "alerts": alerts})["id"]
    assert hub.post("/v1/cases/reroute", {"ids": [case_id]})["changed"] == 0
    assert len(hub.sql("SELECT 1 FROM cases WHERE follows = %s", [case_id])) == 1


def test_past_data_opens_no_case_when_it_is_routed_again(hub):
    row = '{"type": "alert", "source_id": "old", "score": 0.9}\n'
    hub.api.post("/v1/imports", params={"history": True, "source": "past"}, content=row).raise_for_status()
    eventually(lambda: hub.items("/v1/alerts", source="past"))
    assert hub.post("/v1/alerts/reroute", {"source": "past"}) == {
        "matched": 1,
        "changed": 0,
        "refused": 0,
        "refusals": [],
    }
    assert hub.items("/v1/alerts", source="past")[0]["case_ids"] == []


def test_new_rules_are_tried_loaded_and_applied_to_the_past(hub):
    ids = submit(hub, "again", missed=0.5, taken=0.9)
    actor_id = hub.post("/v1/actors", {"source_id": "early", "name": "Ada Example"})["id"]
    configure(hub, route(["cases", "archive", "lake"], name="all"), route("lake", on="actor.created"))
    which = ("--source", "again", "--institution", "bank-a")
    assert command(hub, "dry-run", *which)[0]["changed"] == 2
    with pytest.raises(CommandError, match="reload it"):
        command(hub, "reroute", "alerts", *which)
    reload(hub)

    assert command(hub, "reroute", "alerts", *which)[0]["changed"] == 2
    assert hub.post("/v1/alerts/reroute", {"source": "again"})["changed"] == 0
    assert hub.post("/v1/actors/reroute", {"all": True})["changed"] == 1

    eventually(lambda: heard(hub, "lake", [actor_id]))
    hub.settle()
    assert heard(hub, "events", ids) == heard(hub, "lake", ids) == ["missed", "taken"]
    assert [len(hub.get(f"/v1/alerts/{each}")["case_ids"]) for each in ids] == [1, 1]
    assert set(ids) <= {entry.target for entry in audited(hub, "alert.rerouted")}
