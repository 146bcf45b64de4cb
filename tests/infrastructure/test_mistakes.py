"""`amlhub check` names what can never work, and a hub that has such a mistake still starts."""

import subprocess
from datetime import UTC, datetime, timedelta

import trustme

from sandbox.driver import eventually
from tests.support.hubs import route


def identity(path, days):
    ends = datetime.now(UTC) + timedelta(days=days)
    trustme.CA().issue_cert("hub.example", not_after=ends).private_key_and_cert_chain_pem.write_to_path(path)
    return {"cert": str(path)}


def test_each_mistake_is_named_and_the_hub_starts_all_the_same(stage, tmp_path):
    own = tmp_path / "own.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=v -addext subjectAltName=IP:127.0.0.1 -days 90"
    subprocess.run([*command.split(), "-keyout", tmp_path / "own.key", "-out", own], check=True, capture_output=True)
    connections = {
        "old": stage.connection("webhook", tls=identity(tmp_path / "old.pem", -1)),
        "own": stage.connection("webhook", tls={"ca": str(own)}),
    }
    stage.set_up(connections, [route("own", when='alert.kind == "mules"')])
    said = stage.run("check").stderr
    for part in ("old.tls: the client certificate expired", "CA:TRUE", 'routes[0].when: alert.kind is never "mules"'):
        assert part in said
    assert "configuration_has_mistakes" in stage.serve().log_path.read_text()


def test_a_certificate_that_will_soon_expire_is_a_warning_and_a_finding(stage, tmp_path):
    days = {"soon": 10, "later": 60}
    stage.set_up({name: stage.connection("webhook", tls=identity(tmp_path / name, days[name])) for name in days})
    assert [line[:45] for line in stage.run("check").stdout.splitlines() if "client certificate" in line] == [
        "warning: soon: the client certificate expires"
    ]
    hub = stage.serve()
    found = eventually(lambda: hub.items("/v1/findings", kind="certificate_expiring"), "the finding")
    assert [each["connection"] for each in found] == ["soon"]


def test_a_bad_redis_address_stops_the_start(stage):
    stage.set_up().environment["AMLHUB_REDIS_URL"] = "redis://:hush/hush@127.0.0.1:1/0"
    said = stage.run("worker").stderr
    assert "%2F" in said and "hush" not in said
