"""What an auditor and a supervisor ask: one customer whole, a name, a story, and how each bank is doing."""

from datetime import UTC, datetime

import jsonschema
import pytest

from sandbox.driver import eventually
from tests.screening.support import payment, policy
from tests.support.hubs import route
from tests.support.inside import WITH_SUPERVISOR
from tests.support.scenes import alert, break_, opened_cases


@pytest.fixture(scope="module")
def hub(shared_stage):
    connect = shared_stage.connection
    connections = {"cases": connect("oracle_ihub"), "lists": connect("thetaray"), "hook": connect("webhook")}
    routes = [route("cases", when="alert.source == 'core'"), route("hook", when="alert.source == 'other'")]
    tables = {"institutions": WITH_SUPERVISOR, "policies": {"payments": policy("lists")}}
    hub = shared_stage.set_up(connections, routes, **tables).serve()
    people = {"c-1": "Zoë O'Brien-Ødegård", "c-2": "Zoe Example", "c-3": "Example B.V.", "c-4": "Four Example"}
    hub.post("/v1/actors", [{"source_id": key, "kind": "person", "name": name} for key, name in people.items()])
    hub.post("/v1/accounts", {"source_id": "a-1", "holders": [{"actor_id": "c-1"}]})
    hub.post("/v1/screenings/transactions", payment(source_id="p-1"))
    hub.post("/v1/alerts", [alert("a-1", "c-1"), alert("a-2", "c-2")])
    for case in opened_cases(hub, 2):
        hub.post(f"/v1/cases/{case['id']}/verdicts", {"outcome": "suspicious", "typology": "mule"})
    return hub


@pytest.mark.parametrize(
    ("wanted", "found"),
    [
        ("ODEGARD zoe", ["c-1"]),
        ("obrien", ["c-1"]),
        ("Zoé", ["c-2", "c-1"]),
        ("zoe nobody", []),
        ("%", []),
        ("bv example", ["c-3"]),
    ],
)
def test_a_name_is_found_whatever_its_accents_case_and_order(hub, wanted, found):
    assert [each["source_id"] for each in hub.get("/v1/search", q=wanted)["items"]] == found
    assert hub.caller("reader", "bank-b").get("/v1/search", params={"q": wanted}).json()["items"] == []


def test_a_customers_evidence_has_all_that_is_theirs_and_no_other_customers_record(hub):
    [actor] = hub.items("/v1/actors", source_id="c-1")
    evidence = hub.get(f"/v1/actors/{actor['id']}/evidence")
    lists = ("actors", "accounts", "transactions", "alerts", "screenings")
    assert [[each["source_id"] for each in evidence[name]] for name in lists] == [
        ["c-1"],
        ["a-1"],
        ["p-1"],
        ["a-1"],
        ["p-1"],
    ]
    assert ([each["outcome"] for each in evidence["verdicts"]], len(evidence["cases"])) == (["suspicious"], 1)
    assert [*evidence["people"]] == [evidence["verdicts"][0]["decided_by"]]
    assert {each["kind"] for each in evidence["deliveries"]} == {"case", "screening"}
    assert [len(hub.items("/v1/screenings", actor_id=each)) for each in ("c-1", actor["id"], "c-2")] == [1, 1, 0]


def test_a_timeline_folds_retries_and_says_who_retried_and_the_supervisor_sees_it_stuck(hub):
    def banks():
        items = hub.caller("supervisor", "central").get("/v1/supervision/institutions").json()["items"]
        return {each["id"]: (each["health"], each["backlog"]["dead"]) for each in items}

    break_(hub.vendors.receiver, "error", status=503, times=3)
    break_(hub.vendors.receiver, "error", status=400, times=1)
    alert_id = hub.post("/v1/alerts?source=other", alert("a-3"))["id"]
    [dead] = hub.deliveries(state="dead")
    assert banks() == {"bank-a": ("stuck", 1), "bank-b": ("silent", 0), "central": ("ok", 0)}
    key = hub.post("/v1/keys", {"role": "operator", "name": "Night shift"})["key"]
    with hub.client(key) as operator:
        operator.post(f"/v1/deliveries/{dead['id']}/retry").raise_for_status()
    eventually(lambda: hub.get(f"/v1/deliveries/{dead['id']}")["state"] == "delivered")
    told = [each["summary"].partition(" over ")[0] for each in hub.get(f"/v1/alerts/{alert_id}/timeline")["items"]]
    assert told == [
        "A message came from the system other.",
        "The alert was stored. This matched the route alert-created-hook.",
        "The alert was queued for Standard Webhooks (hook) by the route alert-created-hook.",
        "Standard Webhooks (hook) was not available, at 3 attempts",
        "The alert could not be given to Standard Webhooks (hook).",
        "The delivery to Standard Webhooks (hook) was retried by Night shift.",
        "Standard Webhooks (hook) took the alert.",
    ]


def test_the_trend_adds_up_to_the_statistics_and_both_narrow_alike(hub):
    supervisor, today = hub.caller("supervisor", "central"), str(datetime.now(UTC).date())

    def alerts(path, **wanted):
        return [each["alerts"] for each in supervisor.get(f"/v1/supervision/{path}", params=wanted).json()["items"]]

    for step, length in {"day": 30, "week": 26}.items():
        assert (len(points := alerts("trend", step=step, typology="mule")), sum(points)) == (length, 2)
    assert alerts("statistics", vendor="core", until=today) == [2]
    assert alerts("trend", since=today, until=today, institution="bank-b") == [0]
    assert supervisor.get("/v1/supervision/trend", params={"since": "2001-01-01"}).status_code == 422


def test_every_event_fits_its_schema_in_the_openapi_document(hub):
    document, events = hub.get("/openapi.json"), hub.items("/v1/events")
    assert {"screening.decided", "verdict.recorded", "case.updated"} <= {each["type"] for each in events}
    for event in events:
        schema = document["webhooks"][event["type"]]["post"]["requestBody"]["content"]["application/json"]["schema"]
        jsonschema.validate(event, {**schema, "components": document["components"]})
    assert document["paths"]["/v1/alerts"]["get"]["operationId"] == "list_alerts"


def test_a_corrected_alert_has_a_story_and_only_an_outline_in_its_first_customers_evidence(hub):
    first, second = (hub.items("/v1/actors", source_id=each)[0]["id"] for each in ("c-3", "c-4"))
    hub.post("/v1/transactions", payment(source_id="p-2") | {"debtor": {"actor_id": "c-3"}})
    moved = hub.post("/v1/alerts", alert("a-4", "c-3"))["id"]
    opened_cases(hub, 3)
    [case_id] = hub.get(f"/v1/alerts/{moved}")["case_ids"]
    hub.post("/v1/alerts", [alert("a-4", "c-4"), alert("a-5", "c-4") | {"transactions": ["p-2"]}])
    for path in (f"/v1/alerts/{moved}", f"/v1/cases/{case_id}"):
        assert any("taken out of a case" in each["summary"] for each in hub.get(f"{path}/timeline")["items"])
    evidence = hub.get(f"/v1/actors/{first}/evidence")
    assert (evidence["alerts"], [each["kind"] for each in evidence["findings"]]) == ([], ["alert_left_case"])
    assert [(each["source_id"], each["why"], each["left_case_ids"]) for each in evidence["other_alerts"]] == [
        ("a-4", "corrected", [case_id]),
        ("a-5", "named", []),
    ]
    assert [each["source_id"] for each in hub.get(f"/v1/actors/{second}/evidence")["alerts"]] == ["a-4", "a-5"]
