"""Reprocessing and discarding what could not be read, and resolving findings."""

import pytest

from sandbox.driver import eventually
from tests.support.hubs import route
from tests.support.operators import audited, command, refusal, reload
from tests.support.scenes import alert


def configure(stage, **settings):
    inbound = {"type": "url_token", "token": "env:SANDBOX_WEBHOOK_SECRET"}
    connections = {
        "scams": stage.connection("thredd", inbound=inbound, **settings),
        "archive": stage.connection("webhook"),
    }
    return stage.set_up(
        connections, [route("archive", name="scored", when="alert.source == 'core' && alert.score > 0")]
    )


@pytest.fixture(scope="module")
def hub(shared_stage):
    return configure(shared_stage).serve()


def push(hub, body):
    token = {"token": hub.environment["SANDBOX_WEBHOOK_SECRET"]}
    reply = hub.anyone.post("/v1/inbound/scams/notifications", json=body, params=token)
    assert reply.status_code < 500, reply.text
    return hub.items("/v1/quarantine", state="open")[0]


def review(payment, status):
    return {"context": {"eventCode": 105}, "payload": {"transactionId": payment, "reviewStatus": status}}


def test_a_message_is_read_again_under_new_settings(hub):
    entry = push(hub, [review("first", "doubtful"), {"payload": 1}, review("third", "no-risk")])
    of_message = {"message_id": entry["message_id"]}
    assert hub.post("/v1/quarantine/reprocess", of_message)["refused"] == 2
    configure(hub, risk_statuses=["doubtful"])
    reload(hub)

    tally = hub.post("/v1/quarantine/reprocess", of_message)

    assert (tally["changed"], tally["refused"]) == (1, 1)
    states = {each["place"]: each["state"] for each in hub.items("/v1/quarantine", **of_message)}
    assert states == {"reviewStatus": "resolved", "notification 2": "open"}
    outcomes = {each["source_id"]: each["verdict"]["outcome"] for each in hub.items("/v1/alerts", source="scams")}
    assert outcomes == {"first": "suspicious", "third": "not_suspicious"}
    assert len(hub.sql("SELECT 1 FROM verdicts")) == 2
    assert audited(hub, "quarantine.reprocessed")[-1].details == {"resolved": 1}


def test_an_entry_whose_message_is_gone_can_only_be_discarded(hub):
    entry = push(hub, [{"payload": 2}, review("fourth", "no-risk")])
    path = f"/v1/quarantine/{entry['id']}"
    assert hub.post(f"{path}/reprocess")["state"] == "open"
    hub.sql("UPDATE messages SET body = NULL WHERE id = %s", [entry["message_id"]])
    assert "no longer kept" in refusal(hub.api.post(f"{path}/reprocess"))[1]

    assert command(hub, "quarantine", "discard", entry["id"])[0]["changed"] == 1

    assert hub.get(path)["state"] == "discarded"
    assert refusal(hub.api.post(f"{path}/discard")) == (409, "this entry is discarded already")


def test_an_imported_file_is_read_again(hub):
    rows = '{"type": "actor", "source_id": "1"}\n{"type": "actor", broken\n'
    hub.api.post("/v1/imports", content=rows).raise_for_status()
    [failing] = eventually(lambda: [each for each in hub.items("/v1/quarantine") if each["connection"] is None])
    as_an_older_version_left_it = """
        INSERT INTO quarantine (id, institution, message_id, place, reason)
        VALUES (gen_random_uuid(), 'bank-a', %s, 'line 1', 'not understood') RETURNING id::text
    """
    [[passing]] = hub.sql(as_an_older_version_left_it, [failing["message_id"]])

    hub.post(f"/v1/quarantine/{passing}/reprocess")

    eventually(lambda: hub.get(f"/v1/quarantine/{passing}")["state"] == "resolved")
    assert hub.get(f"/v1/quarantine/{failing['id']}")["state"] == "open"


def test_parked_reports_say_what_they_wait_for(hub):
    hub.sql("""
        INSERT INTO parked (id, institution, connection, kind, waits_for, data)
        VALUES (gen_random_uuid(), 'bank-a', 'scams', 'alert_link', 'late', '{"alert": "late", "external_id": "7"}')
    """)
    assert [(each["kind"], each["waits_for"]) for each in hub.items("/v1/quarantine/parked")] == [
        ("alert_link", "late")
    ]


def test_a_report_whose_alert_never_comes_can_be_given_up(hub):
    hub.sql("""
        INSERT INTO parked (id, institution, connection, kind, waits_for, data, created_at)
        SELECT gen_random_uuid(), 'bank-a', 'scams', 'alert_link', name,
               json_build_object('alert', name, 'external_id', '7'), '2020-01-01' FROM unnest('{a,b,c}'::text[]) name
    """)
    first, *others = hub.items("/v1/quarantine/parked", until="2021-01-01T00:00:00Z")
    newer = hub.items("/v1/quarantine/parked", since="2021-01-01T00:00:00Z")

    assert hub.post(f"/v1/quarantine/parked/{first['id']}/discard")["waits_for"] == first["waits_for"]
    [tally] = command(hub, "quarantine", "discard-parked", "--connection", "scams", "--until", "2021-01-01T00:00:00Z")

    assert tally["changed"] == len(others) == 2
    assert [each["id"] for each in hub.items("/v1/quarantine/parked")] == [each["id"] for each in newer]
    assert {entry.target for entry in audited(hub, "parked.discarded")} == {each["id"] for each in (first, *others)}


@pytest.mark.parametrize("action", ["deliveries/retry", "quarantine/reprocess", "findings/resolve"])
def test_a_misspelt_connection_does_not_look_like_nothing_to_mend(hub, action):
    assert hub.post(f"/v1/{action}", {"connection": "archive"})["matched"] == 0
    reply = hub.api.post(f"/v1/{action}", json={"connection": "archiev"})
    assert refusal(reply) == (404, "connection: there is none of this name")


def test_a_finding_is_listed_and_resolved(hub):
    alert_id = hub.post("/v1/alerts", alert("unscored", score=None))["id"]
    [finding] = hub.items("/v1/findings", state="open", kind="route_fault")
    assert hub.get(f"/v1/findings/{finding['id']}")["record_ids"] == [alert_id]

    assert hub.post(f"/v1/findings/{finding['id']}/resolve")["state"] == "resolved"

    assert hub.api.post(f"/v1/findings/{finding['id']}/resolve").status_code == 409
    assert hub.post("/v1/findings/resolve", {"kind": "route_fault"})["matched"] == 0
    assert [entry.target for entry in audited(hub, "finding.resolved")] == [finding["id"]]
