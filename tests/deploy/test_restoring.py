"""Backup and restore, with the commands that docs/operations.md gives."""

import subprocess
from contextlib import ExitStack

import psycopg

from hub.cli.embedded.servers import Embedded, _postgres_binaries
from sandbox.driver import eventually
from tests.support.hubs import route
from tests.support.operators import command
from tests.support.scenes import alert


def run(tool, *words):
    done = subprocess.run([_postgres_binaries(None) / tool, *words], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_a_hub_goes_on_from_a_dump_in_a_new_cluster(stage, tmp_path):
    stage.environment["MASTER_KEY"] = "a fictional master key"
    tables = {"hub": {"encryption_keys": ["env:MASTER_KEY"]}}
    stage.set_up({"archive": stage.connection("webhook")}, [route("archive")], **tables).serve()
    stage.post("/v1/connections/archive/pause")
    stage.post("/v1/alerts", alert("before"))
    stage.sql("UPDATE events SET xid = '4000000000'")  # as in a cluster that has run for years
    run("pg_dump", "--format=custom", f"--file={tmp_path}/hub.dump", stage.database_url)
    stage.stop()

    fresh = Embedded(tmp_path / "new")
    with ExitStack() as stack:
        stack.enter_context(fresh.postgres(or_join=False))
        with psycopg.connect(fresh.database_url, autocommit=True) as db:
            db.execute("CREATE ROLE amlhub_app NOLOGIN")
        restore = ("--no-owner", "--single-transaction", f"--dbname={fresh.database_url}")
        run("pg_restore", *restore, f"{tmp_path}/hub.dump")
        stage.environment["AMLHUB_DATABASE_URL"] = fresh.database_url
        stack.callback(stage.stop)
        stage.start()

        assert stage.post("/v1/alerts", alert("before"))["status"] == "duplicate"
        stage.post("/v1/alerts", alert("after"))
        command(stage, "connections", "resume", "archive")

        [message_id] = {each["message_id"] for each in stage.deliveries(2, state="delivered")[1:]}
        assert "customer-of-before" in stage.api.get(f"/v1/messages/{message_id}").text
        events = eventually(lambda: (found := stage.get("/v1/events")["items"])[1:] and found)
        assert [event["data"]["source_id"] for event in events] == ["before", "after"]
