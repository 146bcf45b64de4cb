"""What the trail says of a running hub, and the commands that prove it whole."""

import json

from sandbox.driver import eventually


def reads_by(hub, client):
    name = client.get("/v1/me").json()["name"]
    return [(entry["target"], entry["details"]) for entry in hub.items("/v1/audit", actor=name, action="data.read")]


def test_a_read_names_its_route_and_records_but_nothing_personal(hub):
    actor = hub.post("/v1/actors", {"source_id": "Ada Example", "kind": "person", "name": "Ada Example"})["id"]
    reader = hub.caller("reader")
    for path in (f"/v1/actors/{actor}", "/v1/actors?source_id=Ada Example", "/v1/search?q=Ada Example"):
        assert reader.get(path).headers["cache-control"] == "no-store"

    assert reads_by(hub, reader) == [
        (None, {"route": "/v1/search", "ids": [actor]}),
        (None, {"route": "/v1/actors", "ids": [actor]}),
        (actor, {"route": "/v1/actors/{id}", "ids": [actor]}),
    ]
    assert len(hub.items("/v1/audit", mentions=actor)) == 3
    assert "Ada" not in str(hub.sql("SELECT a::text AS whole FROM audit a"))


def test_a_page_that_refreshes_itself_does_not_flood_the_trail(hub):
    actor = hub.post("/v1/actors", {"source_id": "refreshed", "kind": "person", "name": "Ada Example"})["id"]
    reader = hub.caller("reader")
    for path in ["/v1/overview", "/v1/deliveries", "/metrics", "/v1/alerts?source_id=none", f"/v1/actors/{actor}"] * 2:
        assert reader.get(path).status_code == 200
    assert [target for target, _ in reads_by(hub, reader)] == [actor]


def test_no_data_leaves_if_its_reading_cannot_be_recorded(hub):
    actor = hub.post("/v1/actors", {"source_id": "unrecorded", "kind": "person", "name": "Ada Example"})["id"]
    hub.sql(f"""
        CREATE FUNCTION disk_full() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
        CREATE TRIGGER disk_full BEFORE INSERT ON audit FOR EACH ROW WHEN (NEW.target = '{actor}')
        EXECUTE FUNCTION disk_full()
    """)
    refused = hub.api.get(f"/v1/actors/{actor}")
    hub.sql("DROP FUNCTION disk_full CASCADE")
    assert (refused.status_code, "Ada" in refused.text) == (503, False)

    hub.get(f"/v1/actors/{actor}")
    assert len(hub.items("/v1/audit", target=actor)) == 1


def test_the_scheduler_seals_and_the_command_finds_tampering(hub, tmp_path):
    key_id = hub.post("/v1/keys", {"role": "reader"})["id"]
    [entry] = eventually(lambda: [each for each in hub.items("/v1/audit", target=key_id) if each["position"]])
    kept = tmp_path / "checkpoints.jsonl"
    kept.write_text(hub.run("audit", "checkpoint").stdout + json.dumps(hub.get("/v1/audit/checkpoint")))
    assert json.loads(kept.read_text().splitlines()[0])["position"] >= entry["position"]
    assert hub.run("audit", "verify", "--checkpoint", str(kept)).returncode == 0

    hub.sql(f"SET session_replication_role = replica; UPDATE audit SET actor = 'other' WHERE target = '{key_id}'")
    found = hub.run("audit", "verify")
    hub.sql(
        f"SET session_replication_role = replica; UPDATE audit SET actor = '{entry['actor']}' WHERE target = '{key_id}'"
    )
    assert found.returncode == 1
    assert found.stdout.startswith(f"bank-a: altered: entry {entry['position']} ")
