"""Backing a running hub up, and going on from the backup elsewhere."""

import json
import zipfile

import psycopg
import pytest

from hub.store.tables.base import metadata
from sandbox.driver import HubProcess
from tests.support.hubs import BANK_A, route
from tests.support.inside import TWO_BANKS


def contents(url):
    with psycopg.connect(url) as db:
        names = set(metadata.tables) - {"processes", "connections", "data_keys", "audit", "configurations"}
        return {name: sorted(db.execute(f"SELECT t::text FROM {name} t").fetchall()) for name in names}


def test_an_outside_database_comes_back_whole_with_its_connections_paused(stage, postgres, tmp_path, request):
    connections = {"hook": stage.connection("webhook"), "other": stage.connection("webhook", "bank-b")}
    hub = stage.set_up(connections, [route("hook")], institutions=TWO_BANKS).serve()
    first = hub.post("/v1/alerts", {"source_id": "a-1", "title": "Tab\tand \\N"})["id"]
    hub.post(f"/v1/alerts/{first}/verdicts", {"outcome": "suspicious"})
    hub.settle()
    hub.stop()
    file, empty = tmp_path / "hub.backup", postgres.create(migrated=False)
    request.addfinalizer(lambda: postgres.drop(empty))
    assert hub.run("backup", str(file)).returncode == 0
    assert "not empty" in hub.run("restore", str(file)).stderr
    before, hub.environment["AMLHUB_DATABASE_URL"], hub.database_url = contents(hub.database_url), empty, empty

    (damaged := tmp_path / "damaged").write_bytes(file.read_bytes()[:-100])
    assert "damaged" in hub.run("restore", str(damaged)).stderr
    assert (restored := hub.run("restore", str(file))).returncode == 0, restored.stderr
    assert contents(empty) == before

    hub.start()
    hub.post("/v1/alerts", {"source_id": "a-2"})
    assert (hub.get("/v1/connections/hook")["paused"], len(hub.vendors.receiver.events())) == (True, 1)
    resumed = [json.loads(line) for line in hub.run("connections", "resume", "--all").stdout.splitlines()]
    assert resumed == [{"name": name, "paused": False} for name in connections]
    hub.deliveries(2, state="delivered")
    assert hub.run("audit", "verify").returncode == 0
    tried = [json.loads(line) for line in hub.run("dry-run").stdout.splitlines()]
    assert [(each["institution"], each["examined"]) for each in tried] == [("bank-a", 2), ("bank-b", 0)]


@pytest.mark.timeout(240)
def test_an_embedded_hub_is_restored_into_a_new_folder_with_its_messages_readable(tmp_path):
    old, new = hubs = [HubProcess(tmp_path / name, {}) for name in ("old", "new")]
    for hub in hubs:
        hub.config_path.parent.mkdir(exist_ok=True)
        hub.configure({"institutions": {"bank-a": BANK_A}})
    file = tmp_path / "hub.backup"
    assert "no hub's data" in old.run("backup", str(file)).stderr
    with old, old.client(key := old.run("keys", "create", "--role", "admin").stdout.split()[0]) as api:
        api.post("/v1/alerts", json={"source_id": "a-1"}).raise_for_status()
        assert old.run("backup", str(file)).returncode == 0
    assert (file.stat().st_mode & 0o077, zipfile.is_zipfile(file)) == (0, True)
    assert (restored := new.run("restore", str(file))).returncode == 0, restored.stderr
    with new, new.client(key) as api:
        [alert] = api.get("/v1/alerts").json()["items"]
        story = api.get(f"/v1/alerts/{alert['id']}/timeline").json()["items"]
        assert "a-1" in api.get(f"/v1/messages/{story[0]['message_id']}").text
