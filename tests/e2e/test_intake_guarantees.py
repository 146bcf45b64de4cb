"""Acknowledged means committed, duplicates are absorbed for good, and bad input is named and never lost."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from sandbox.thetaray import Activity
from tests.support.hubs import route
from tests.support.scenes import THETARAY_LOGIN, alert, payment_to, push_activities

INBOUND = "/v1/inbound/monitoring/alerts"


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {"monitoring": shared_stage.connection("thetaray"), "archive": shared_stage.connection("webhook")}
    routes = [route("archive", when="alert.score >= 0.7", name="serious")]
    return shared_stage.set_up(connections, routes, hub={"max_body_bytes": 500_000}).serve()


def received(hub, prefix):
    hub.settle()
    return [each["data"] for each in hub.vendors.receiver.requests if each["data"]["source_id"].startswith(prefix)]


def test_the_message_its_records_and_deliveries_are_committed_before_the_answer(hub):
    message_id = push_activities(hub, Activity(activity_id="committed"))["message_id"]
    for table, column in [("messages", "id"), ("alerts", "message_id"), ("deliveries", "message_id")]:
        assert len(hub.sql(f"SELECT 1 FROM {table} WHERE {column} = %s", [message_id])) == 1


def test_nothing_is_acknowledged_or_kept_if_the_commit_fails(hub):
    hub.sql("ALTER TABLE deliveries ADD CONSTRAINT broken CHECK (false) NOT VALID")
    try:
        with hub.client("unused") as client:
            body = hub.vendors.thetaray.center.raise_alerts([Activity(activity_id="refused")])
            reply = client.post(INBOUND, json=body, auth=THETARAY_LOGIN)
    finally:
        hub.sql("ALTER TABLE deliveries DROP CONSTRAINT broken")
    assert (reply.status_code, reply.headers["content-type"]) == (500, "application/problem+json")
    assert hub.sql("SELECT 1 FROM alerts WHERE source_id LIKE 'refused%'") == []


def test_the_same_batch_at_the_same_moment_is_stored_and_sent_once(hub):
    body = hub.vendors.thetaray.center.raise_alerts([Activity(activity_id=f"twice-{n}") for n in range(50)])
    with ThreadPoolExecutor(4) as pool:
        batches = [body, body[::-1], body, body[::-1]]
        replies = list(pool.map(lambda batch: hub.anyone.post(INBOUND, json=batch, auth=THETARAY_LOGIN), batches))
    assert [reply.status_code for reply in replies] == [200] * 4
    assert sum(reply.json()["stored"] for reply in replies) == 50
    assert len(received(hub, "twice-")) == 50


def test_two_risks_on_one_activity_are_two_alerts(hub):
    push_activities(hub, Activity(activity_id="both", risk_id="one"), Activity(activity_id="both", risk_id="two"))
    assert len({each["id"] for each in received(hub, "both")}) == 2


def test_one_bad_item_is_quarantined_and_the_rest_go_on(hub):
    body = hub.vendors.thetaray.center.raise_alerts([Activity(activity_id=f"mixed-{n}") for n in range(3)])
    del body[1]["risk"]
    for _ in range(2):
        reply = hub.anyone.post(INBOUND, json=body, auth=THETARAY_LOGIN)
        assert reply.status_code == 200
    [entry] = reply.json()["quarantined"]
    assert "2" in entry["place"] and "risk" in entry["reason"]
    assert len(received(hub, "mixed-")) == 2
    assert len([each for each in hub.items("/v1/quarantine") if each["reason"] == entry["reason"]]) == 1


def test_a_thinner_copy_erases_nothing_and_an_old_copy_undoes_nothing(hub):
    push_activities(hub, first := Activity(activity_id="thin", severity=80, transactions=["t-1", "t-2"]))
    push_activities(hub, Activity(activity_id="thin", severity=95))
    assert push_activities(hub, first)["duplicates"] == 1
    [stored] = hub.items("/v1/alerts", transaction_id="t-2")
    assert (stored["score"], stored["transactions"], stored["version"]) == (0.95, ["t-1", "t-2"], 2)


def test_new_content_is_an_update_unless_it_is_older(hub):
    def status(title, day):
        return hub.post("/v1/alerts", alert("dated", title=title, source_updated_at=f"2026-03-0{day}T00:00:00Z"))[
            "status"
        ]

    statuses = [status("a", 1), status("a", 1), status("c", 3), status("b", 2), status("a", 4)]
    assert statuses == ["created", "duplicate", "updated", "stale", "updated"]


def test_one_id_twice_in_one_array_is_one_record(hub):
    items = hub.post("/v1/alerts", [alert("within"), alert("within"), alert("within", title="new")])["items"]
    assert [item["status"] for item in items] == ["created", "duplicate", "updated"]
    assert [each["title"] for each in received(hub, "within")] == [None]


def test_two_sources_may_use_one_id(hub):
    ids = {hub.post(path, {"source_id": "1001"})["id"] for path in ("/v1/actors", "/v1/actors?source=cards")}
    assert {each["id"] for each in hub.items("/v1/actors", source_id="1001")} == ids
    assert len(ids) == 2


def test_an_alert_that_matches_only_after_an_update_is_routed_then_and_once(hub):
    alert_id = hub.post("/v1/alerts", alert("rising", score=0.2))["id"]
    assert alert_id in [each["id"] for each in hub.items("/v1/alerts", routed=False)]
    for score in (0.8, 0.9):
        hub.post("/v1/alerts", alert("rising", score=score))
    assert [each["score"] for each in received(hub, "rising")] == [0.8]
    assert hub.get(f"/v1/alerts/{alert_id}")["routing"] == "routed"


def test_a_condition_that_cannot_be_evaluated_is_a_visible_fault(hub):
    alert_id = hub.post("/v1/alerts", alert("unscored", score=None))["id"]
    assert hub.get(f"/v1/alerts/{alert_id}")["routing"] == "fault"
    [finding] = hub.items("/v1/findings", kind="route_fault")
    assert alert_id in finding["record_ids"] and "serious" in finding["summary"]


def test_a_reference_is_linked_when_its_record_arrives(hub):
    alert_id = hub.post("/v1/alerts", alert("early", actor="late"))["id"]
    assert hub.get(f"/v1/alerts/{alert_id}")["linked"]["actors"] == {}
    actor_id = hub.post("/v1/actors", {"source_id": "late"})["id"]
    assert hub.get(f"/v1/alerts/{alert_id}")["linked"]["actors"] == {"late": actor_id}


def test_an_amount_given_as_a_json_number_keeps_every_digit(hub):
    body = '{"source_id": "exact", "occurred_at": "2026-03-01T09:30:00+01:00", "extra": {"fee": 0.10},'
    body += '"amount": {"value": 12345678901234567.89, "currency": "EUR"}}'
    reply = hub.api.get(f"/v1/transactions/{hub.api.post('/v1/transactions', content=body).json()['id']}")
    assert reply.json()["amount"]["value"] == "12345678901234567.89"
    assert '"fee":0.10' in reply.text


def test_pages_cover_a_list_once(hub):
    hub.post("/v1/transactions?source=paged", [payment_to("x", f"p-{n}") for n in range(7)])
    seen, cursor = [], {}
    while cursor is not None:
        page = hub.get("/v1/transactions", source="paged", limit=3, **cursor)
        seen += [item["source_id"] for item in page["items"]]
        cursor = {"cursor": page["next"]} if page["next"] else None
    assert seen == [f"p-{n}" for n in range(6, -1, -1)]


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b'{"source_id": ', 400, "not valid JSON"),
        (b"\xff\xfe", 400, "not valid JSON"),
        (b'{"source_id": "\\ud800"}', 400, "not valid JSON"),
        (b"[" * 100 + b"]" * 100, 400, "nested"),
        (b"[" * 200_000, 400, "nested"),
        (b" " * 600_000, 413, "larger than 500000"),
        (b'{"source_id": "a\\u0000b"}', 422, "source_id: contains a NUL"),
        (b'{"source_id": "a", "extra": {"x": ["\\u0000"]}}', 422, "NUL"),
        (b'{"source_id": "a", "extra": {"x": 1e999}}', 422, "out of range"),
        (b'{"source_id": "a", "extra": {"x": 1e999999}}', 400, "more than 4300 digits"),
        (b'[{"source_id": "a"}, {"source_id": "b", "scor": 1}]', 422, "1.scor: unknown field"),
        (b'{"source_id": "a", "score": 1.5}', 422, "score"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_to_the_api_names_its_cause(hub, body, status, cause):
    reply = hub.api.post("/v1/alerts", content=body)
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert cause in reply.json()["detail"]
    assert hub.items("/v1/alerts", source_id="a") == []


@pytest.mark.parametrize("query", ["cursor=nonsense", "limit=0", "scor=1", "source_id=%00", "since=yesterday"])
def test_a_bad_query_is_refused(hub, query):
    assert hub.api.get(f"/v1/alerts?{query}").status_code in (400, 422)


def test_a_vendors_malformed_message_is_refused_and_still_kept(hub):
    reply = hub.anyone.post(INBOUND, content=b'[{"alertedActivityId": ', auth=THETARAY_LOGIN)
    assert reply.status_code == 400
    assert any("not valid JSON" in each["reason"] for each in hub.items("/v1/quarantine"))


def test_a_nul_in_a_vendors_item_quarantines_that_item(hub):
    receipt = push_activities(hub, Activity(activity_id="nul\x00"), Activity(activity_id="beside-nul"))
    assert receipt["stored"] == 1 and "NUL" in receipt["quarantined"][0]["reason"]


@pytest.mark.parametrize(
    ("path", "auth"),
    [
        (INBOUND, None),
        (INBOUND, ("thetaray", "wröng")),
        ("/v1/inbound/monitoring/nowhere", THETARAY_LOGIN),
        ("/v1/inbound/archive/alerts", THETARAY_LOGIN),
        ("/v1/alerts", THETARAY_LOGIN),
    ],
)
def test_a_wrong_credential_is_refused_and_nothing_is_kept(hub, path, auth):
    body = b"[]".ljust(54_321)  # known by its size, since polls add messages meanwhile
    assert hub.anyone.post(path, content=body, auth=auth).status_code == 401
    assert hub.sql("SELECT id FROM messages WHERE size = %s", [len(body)]) == []
