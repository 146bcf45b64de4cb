"""One alert goes from ThetaRay to Oracle and back, and an operator finds it and reads what happened."""

from base64 import b64decode
from operator import itemgetter
from types import SimpleNamespace

import pytest

from sandbox.driver import eventually
from sandbox.mastercard_trace.scheme import Dispersion
from sandbox.thetaray import Activity
from tests.support import scenes
from tests.support.hubs import BANK_A, route

UETR = "eb6305c9-1f7f-49de-aed0-16487c27b42d"


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {
        "monitoring": shared_stage.connection("thetaray"),
        "cases": shared_stage.connection("oracle_ihub"),
        "network": shared_stage.connection("mastercard_trace"),
        "archive": shared_stage.connection("webhook"),
    }
    routes = [
        route(["cases", "archive"], name="monitored", when="alert.source == 'monitoring'"),
        route("archive", name="never", when="alert.kind == 'kyc'"),
        route("archive", name="payments", on=["transaction.created", "transaction.updated", "verdict.recorded"]),
    ]
    return shared_stage.set_up(connections, routes, institutions={"bank-a": BANK_A, "bank-b": BANK_A}).serve()


@pytest.fixture(scope="module")
def story(hub):
    number = scenes.customer(hub, "ada")
    references = {"end_to_end_id": "e2e-1", "message_id": "msg-1"}
    payment = hub.post("/v1/transactions", scenes.payment_to("ada", "tx-1", uetr=UETR, references=references))
    hub.settle()
    scenes.push_activities(hub, Activity(activity_id="act 7/1", account_id="ada"))
    [case] = scenes.opened_cases(hub)
    scenes.close_case(hub, case, suspicious=True)
    [returned] = hub.deliveries(kind="verdict", state="delivered")
    hub.settle()
    alert = hub.get(f"/v1/alerts/{case['alert_ids'][0]}")
    return SimpleNamespace(number=number, payment=payment, case=case, alert=alert, returned=returned)


def found(hub, wanted):
    return [(hit["type"], hit["id"], hit["matched"]) for hit in hub.get("/v1/search", q=wanted)["items"]]


def test_search_finds_by_every_kind_of_id(hub, story):
    alert, case, payment = story.alert["id"], story.case["id"], story.payment["id"]
    expected = {
        alert.upper(): ("alert", alert, "id"),
        story.alert["source_id"]: ("alert", alert, "source_id"),
        " act 7/1 ": ("alert", alert, "vendor_id"),
        story.case["external_ids"]["cases"]: ("case", case, "vendor_id"),
        story.alert["verdict"]["id"]: ("case", case, "verdict_id"),
        story.returned["id"]: ("delivery", story.returned["id"], "id"),
        story.returned["message_id"]: ("message", story.returned["message_id"], "id"),
        UETR.upper(): ("transaction", payment, "uetr"),
        "e2e-1": ("transaction", payment, "end_to_end_id"),
        "msg-1": ("transaction", payment, "message_id"),
    }
    assert {wanted: found(hub, wanted)[:1] for wanted in expected} == {key: [hit] for key, hit in expected.items()}


def test_search_finds_an_account_number_however_it_is_spaced(hub, story):
    hits = found(hub, f"{story.number[:4].lower()} {story.number[4:8]}-{story.number[8:]}")
    assert hits[0][0] == "account"
    assert ("transaction", story.payment["id"], "account_number") in hits


def test_search_puts_a_record_before_those_that_mention_it(hub, story):
    hits = found(hub, "ada")
    assert {(kind, way) for kind, _, way in hits[:2]} == {("actor", "source_id"), ("account", "source_id")}
    assert ("alert", story.alert["id"], "mention") in hits[2:]


@pytest.mark.parametrize("wanted", ["%", "' OR 1=1 --", " ", "-", "é" * 400])
def test_search_takes_its_text_literally(hub, story, wanted):
    assert hub.get("/v1/search", q=wanted) == {"items": [], "truncated": False}


def test_search_says_when_there_is_more(hub):
    hub.post("/v1/alerts", [scenes.alert(f"many-{n}", "busy") for n in range(60)])
    hits = hub.get("/v1/search", q="busy")
    assert (len(hits["items"]), hits["truncated"], hits["items"][0]["source_id"]) == (50, True, "many-59")


def test_an_alerts_timeline_runs_from_the_message_to_the_verdicts_return(hub, story):
    entries = hub.get(f"/v1/alerts/{story.alert['id']}/timeline")["items"]
    assert [entry["type"] for entry in entries[:3]] == ["message", "event", "case"]
    assert entries[1]["routes"] == {"monitored": "matched", "never": "not matched"}
    assert entries[1]["configuration"] == hub.get("/v1/overview")["configuration"]
    assert entries[2]["id"] == story.case["id"]
    steps = [(entry["type"], entry["connection"]) for entry in entries]
    wanted = [("delivery", "cases"), ("attempt", "cases"), ("verdict", "cases"), ("attempt", "monitoring")]
    assert [steps.index(step) for step in wanted] == sorted(steps.index(step) for step in wanted)
    assert "act 7/1" in hub.get(f"/v1/messages/{entries[0]['id']}")["body"]


def test_a_cases_timeline_has_its_alerts_and_their_verdicts_return(hub, story):
    entries = hub.get(f"/v1/cases/{story.case['id']}/timeline")["items"]
    assert [entry["record_id"] for entry in entries if entry["type"] == "case"] == [story.alert["id"]]
    assert story.returned["id"] in [entry["id"] for entry in entries if entry["type"] == "delivery"]


def test_a_timeline_names_what_each_version_changed_and_each_attempt(hub):
    payment = scenes.payment_to("bob", "tx-2")
    hub.settle()
    scenes.break_(hub.vendors.receiver, "error", status=503, times=1)
    hub_id = hub.post("/v1/transactions", payment)["id"]
    hub.post("/v1/transactions", {**payment, "remittance": "rent"})
    hub.settle()
    entries = hub.get(f"/v1/transactions/{hub_id}/timeline")["items"]
    versions = [(entry["version"], entry["changed"]) for entry in entries if entry["type"] == "event"]
    assert versions == [(1, None), (2, ["remittance"])]
    results = [entry["attempt"]["result"] for entry in entries if entry["type"] == "attempt"]
    assert results == ["unavailable", "delivered", "delivered"]


def test_a_raw_message_is_data(hub):
    hub_id = hub.post("/v1/actors", {"source_id": "markup", "name": "<script>alert(1)</script>"})["id"]
    message_id = hub.get(f"/v1/actors/{hub_id}/timeline")["items"][0]["id"]
    reply = hub.api.get(f"/v1/messages/{message_id}", headers={"Accept": "text/html"})
    assert (reply.headers["content-type"], reply.headers["x-content-type-options"]) == ("application/json", "nosniff")
    assert "<script>" in reply.json()["body"]

    hub.sql("UPDATE messages SET body = NULL WHERE id = %s", [message_id])
    assert hub.get(f"/v1/messages/{message_id}")["body"] is None


def test_a_message_that_is_not_text_comes_whole(hub):
    hub.anyone.post("/v1/inbound/monitoring/alerts", content=b"\xff\xfe", auth=scenes.THETARAY_LOGIN)
    [row] = hub.sql("SELECT CAST(message_id AS text) AS id FROM quarantine")
    message = hub.get(f"/v1/messages/{row.id}")
    assert (message["encoding"], b64decode(message["body"])) == ("base64", b"\xff\xfe")


def test_the_overview_shows_what_flows_where(hub, story):
    overview = hub.get("/v1/overview")
    [source] = [each for each in overview["sources"] if each["name"] == "monitoring"]
    assert (source["volume"]["alerts"], source["routes"], source["verdicts_returned"]) == (1, {"monitored": 1}, 1)
    volumes = {r["name"]: {t["connection"]: t["deliveries"] for t in r["targets"]} for r in overview["routes"]}
    assert (volumes["monitored"], volumes["never"]) == ({"archive": 1, "cases": 1}, {"archive": 0})
    assert (overview["totals"]["cases"], overview["totals"]["verdicts"]) == (1, 1)


def test_the_feed_gives_the_bodies_that_the_webhook_got(hub, story):
    hub.settle()
    pulled = hub.items("/v1/events")
    pushed = hub.vendors.receiver.events()
    assert {each["type"] for each in pushed} >= {"alert.created", "transaction.created", "verdict.recorded"}
    body = itemgetter("type", "timestamp", "data")
    assert [each for each in map(body, pushed) if each not in map(body, pulled)] == []


def test_a_graph_follows_part_of_to_the_network(hub):
    accounts = [
        {"source_id": "V-1", "extra": {"victim": True}},
        {"source_id": "M-1", "bic": "FICTNL2A", "extra": {"mule_score": 0.9, "generation": 1}},
    ]
    hops = [("V-1", "M-1"), ("M 1", "M-2")]
    payments = [
        scenes.payment_to("x", f"hop-{n}", debtor={"account_number": payer}, creditor={"account_number": payee})
        for n, (payer, payee) in enumerate(hops)
    ]
    whole = {"source_id": "net", "part_of": "member", "network": {"accounts": accounts, "transactions": payments}}
    member = {"source_id": "member", "part_of": "net", "subjects": [{"account_number": "m1"}]}
    account = hub.post("/v1/accounts", {"source_id": "mule", "account_number": "M1"})
    whole, member = hub.post("/v1/alerts", [whole, member])["items"]

    graph = hub.get(f"/v1/alerts/{member['id']}/graph")
    assert graph["alert_id"] == whole["id"]
    nodes = [(n["id"], n["victim"], n["subject"], n["score"], n["account_id"]) for n in graph["nodes"]]
    assert nodes == [
        ("V1", True, False, None, None),
        ("M1", False, True, 0.9, account["id"]),
        ("M2", False, False, None, None),
    ]
    edges = [(edge["debtor"], edge["creditor"], edge["amount"]["value"]) for edge in graph["edges"]]
    assert edges == [("V1", "M1", "1250.00"), ("M1", "M2", "1250.00")]


def test_a_vendors_network_is_found_by_its_own_id_and_drawn(hub):
    accounts = [{"account": "11111", "bank": "1"}, {"account": "22222", "bank": "2", "score": 0.75}]
    payments = [{"source": "11111", "dest": "22222", "value": 50_001}]
    raised = hub.vendors.trace.add_network(Dispersion(accounts=accounts, payments=payments))
    [(_, alert_id, way)] = eventually(lambda: found(hub, raised["id"]))
    graph = hub.get(f"/v1/alerts/{alert_id}/graph")
    nodes = [(node["id"], node["bank"], node["victim"], node["score"]) for node in graph["nodes"]]
    assert (way, nodes) == ("vendor_id", [("11111", "1", True, None), ("22222", "2", False, 0.75)])
    assert [edge["amount"]["value"] for edge in graph["edges"]] == ["500.01"]


def test_without_a_network_a_graph_has_the_alerts_payments_and_merges_no_names(hub):
    payments = [scenes.payment_to("cy", f"cash-{n}", debtor={"name": "Same Name"}) for n in range(2)]
    stored = hub.post("/v1/transactions", payments)["items"]
    alert = hub.post("/v1/alerts", {"source_id": "own", "transactions": ["cash-0", "cash-1", "unseen"]})
    graph = hub.get(f"/v1/alerts/{alert['id']}/graph")
    assert [edge["transaction_id"] for edge in graph["edges"]] == [each["id"] for each in stored]
    assert sorted(node["name"] for node in graph["nodes"]) == ["Example cy", "Same Name", "Same Name"]


def test_another_institution_sees_none_of_it(hub, story):
    other, alert = hub.caller("reader", "bank-b"), story.alert["id"]
    paths = [f"alerts/{alert}/timeline", f"alerts/{alert}/graph", f"messages/{story.returned['message_id']}"]
    assert [other.get(f"/v1/{path}").status_code for path in paths] == [404] * 3
    for wanted in (alert, UETR, story.number, story.case["external_ids"]["cases"], story.returned["id"]):
        assert other.get("/v1/search", params={"q": wanted}).json()["items"] == []
    assert other.get("/v1/events").json()["items"] == []
    overview = other.get("/v1/overview").json()
    assert (overview["connections"], overview["routes"], set(overview["totals"].values())) == ([], [], {0})
    metrics = other.get("/metrics").text
    assert ("bank-b" in metrics, "bank-a" in metrics) == (True, False)
