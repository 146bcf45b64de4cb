"""The shipped configuration against Debian's Redmine, with an in-house source that is configured the same way."""

import os
import shutil
import subprocess
import tomllib
from contextlib import suppress
from pathlib import Path

import aiohttp
import httpx
import pytest
from aiohttp import web

from sandbox.driver import eventually, free_port, plain_client
from sandbox.server import Sandbox
from tests.adapters.rest.conftest import System
from tests.support.hubs import QUICK, route
from tests.support.scenes import break_, opened_cases

DATABASE = Path("/var/lib/dbconfig-common/sqlite3/redmine/instances/default/redmine_default")
EXAMPLE = Path(__file__).parents[2] / "examples" / "redmine.toml"
WATCH = {
    "adapter": "rest",
    "institution": "bank-a",
    "inbound": {"type": "basic", "username": "watch", "password": "env:WATCH_IN"},
    "receive": {
        "alerts": {
            "each": "body.hits",
            "alert": '{"source_id": item.ref, "score": double(item.risk) / 100.0,'
            ' "subjects": [{"actor_id": item.customer}]}',
        }
    },
    "verdicts": {"method": "POST", "path": "/decisions", "json": '{"ref": alert.source_id, "is": verdict.outcome}'},
}


class Relay(System):
    """Stands before Redmine, so that a reply can be lost."""

    name = "relay"

    async def _answer(self, request):
        headers = {
            name: request.headers[name] for name in ("content-type", "x-redmine-api-key") if name in request.headers
        }
        address = self.target + request.raw_path.removeprefix("/relay/api")
        async with aiohttp.request(request.method, address, headers=headers, data=await request.read()) as answer:
            return web.Response(status=answer.status, body=await answer.read())


@pytest.fixture(scope="module")
def redmine(require, tmp_path_factory):
    require(os.access(DATABASE, os.R_OK), "Debian's redmine-sqlite, with its database readable,")
    folder, port = tmp_path_factory.mktemp("redmine"), free_port()
    shutil.copyfile(DATABASE, folder / "data")
    own = {
        "DATABASE_URL": f"sqlite3:{folder}/data?timeout=20000",
        "RAILS_ENV": "production",
        "SECRET_KEY_BASE": "k" * 64,
    }
    line = ["/usr/bin/ruby", Path(__file__).with_name("redmine.rb"), str(port), folder / "key"]

    def is_up():
        assert server.poll() is None, (folder / "log").read_text()
        with suppress(httpx.TransportError, FileNotFoundError):
            client.headers["x-redmine-api-key"] = (folder / "key").read_text()
            return client.get("/issues.json").is_success
        return False

    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(
            line, cwd="/usr/share/redmine", env={"PATH": os.defpath, **own}, stdout=log, stderr=log
        ) as server,
        plain_client(f"http://127.0.0.1:{port}") as client,
    ):
        try:
            eventually(is_up, "Redmine to start", 100)
            yield client
        finally:
            server.kill()


@pytest.fixture(scope="module")
def hub(redmine, shared_stage):
    hub = shared_stage
    hub.relay, hub.watch = Relay(), System()
    hub.relay.target = str(redmine.base_url).rstrip("/")
    hub.environment.update(REDMINE_KEY=redmine.headers["x-redmine-api-key"], WATCH_IN="hush")
    with Sandbox(hub.relay, hub.watch) as sandbox:
        connections = tomllib.loads(EXAMPLE.read_text())["connections"]
        connections["redmine"] |= {"url": sandbox.url("relay") + "/api", **QUICK}
        connections["watch"] = WATCH | {"url": sandbox.url("system") + "/api"}
        yield hub.set_up(connections, [route("redmine")]).serve()


def push(hub, ref, customer):
    body = {"hits": [{"ref": ref, "risk": 87, "customer": customer}]}
    assert hub.anyone.post("/v1/inbound/watch/alerts", json=body, auth=("watch", "hush")).json()["stored"] == 1
    hub.settle()


def issues_about(redmine, customer):
    found = redmine.get("/issues.json", params={"status_id": "*", "subject": f"~{customer}"}).json()["issues"]
    return [redmine.get(f"/issues/{each['id']}.json?include=journals").json()["issue"] for each in found[::-1]]


def set_status(redmine, issue, name):
    [status] = [
        each["id"] for each in redmine.get("/issue_statuses.json").json()["issue_statuses"] if each["name"] == name
    ]
    redmine.put(f"/issues/{issue['id']}.json", json={"issue": {"status_id": status}}).raise_for_status()


def told(hub, prefix):
    return sorted(
        (each.json["ref"], each.json["is"]) for each in hub.watch.requests if each.json["ref"].startswith(prefix)
    )


def test_an_alert_opens_an_issue_another_joins_it_and_closing_it_reaches_their_source(hub, redmine):
    assert hub.post("/v1/connections/redmine/test")["ok"]
    push(hub, "a-1", "first")
    push(hub, "a-2", "first")
    [issue] = issues_about(redmine, "first")
    assert "Alert a-1 from watch" in issue["description"] and "Alert a-2 from watch" in issue["journals"][0]["notes"]

    set_status(redmine, issue, "Rejected")
    eventually(lambda: told(hub, "a-") == [("a-1", "not_suspicious"), ("a-2", "not_suspicious")], "both verdicts")
    push(hub, "a-3", "first")
    opened_cases(hub, 2)
    assert len(issues_about(redmine, "first")) == 2


def test_a_lost_reply_makes_no_second_issue_and_no_second_note(hub, redmine):
    lost = [break_(hub.relay, "lose_reply", method=method, times=1) for method in ("POST", "PUT")]
    push(hub, "b-1", "second")
    push(hub, "b-2", "second")
    [issue] = issues_about(redmine, "second")
    assert ([each.times for each in lost], len(issue["journals"])) == ([0, 0], 1)
    set_status(redmine, issue, "Closed")
    eventually(lambda: told(hub, "b-") == [("b-1", "suspicious"), ("b-2", "suspicious")], "both verdicts")
