"""Keys from making to ending, and the limit on requests."""

import json
import socket
from datetime import UTC, datetime, timedelta

import pytest

from sandbox.driver import free_port, plain_client


def me(hub, key):
    return hub.anyone.get("/v1/me", headers={"Authorization": f"Bearer {key}"})


def in_days(days):
    return (datetime.now(UTC) + timedelta(days=days)).isoformat()


def test_a_key_is_shown_once_and_stops_the_moment_it_is_revoked(hub):
    made = hub.post("/v1/keys", {"role": "analyst", "name": "case desk"})
    assert me(hub, made["key"]).json() == {
        "name": f"key:{made['id']}",
        "institution": "bank-a",
        "institution_name": "Bank A",
        "display_name": None,
        "role": "analyst",
        "roles": ["analyst"],
        "permissions": ["decide", "read"],
    }
    assert made["key"] not in str(hub.items("/v1/keys")) + str(
        hub.sql("SELECT k::text AS k, a::text AS a FROM api_keys k, audit a")
    )

    assert hub.post(f"/v1/keys/{made['id']}/revoke")["state"] == "revoked"
    assert me(hub, made["key"]).status_code == 401
    assert hub.api.post(f"/v1/keys/{made['id']}/rotate").status_code == 409
    hub.post(f"/v1/keys/{made['id']}/revoke")
    assert [entry["action"] for entry in hub.items("/v1/audit", target=made["id"]) if "key" in entry["action"]] == [
        "key.revoked",
        "key.created",
    ]


def test_an_expired_key_is_refused(hub):
    made = hub.post("/v1/keys", {"role": "reader", "expires_at": in_days(1)})
    assert me(hub, made["key"]).status_code == 200
    hub.sql("UPDATE api_keys SET expires_at = now() WHERE id = %s", [made["id"]])
    assert me(hub, made["key"]).status_code == 401
    assert hub.get(f"/v1/keys/{made['id']}")["state"] == "expired"
    late = hub.api.post("/v1/keys", json={"role": "reader", "expires_at": in_days(-1)})
    assert (late.status_code, late.json()["detail"]) == (422, "expires_at: must lie in the future")


@pytest.mark.parametrize(("overlap", "old_status"), [(0, 401), (3600, 200)])
def test_rotation_keeps_role_name_and_lifetime(hub, overlap, old_status):
    old = hub.post("/v1/keys", {"role": "operator", "name": "night shift", "expires_at": in_days(30)})
    new = hub.post(f"/v1/keys/{old['id']}/rotate", {"overlap_seconds": overlap})
    assert (me(hub, old["key"]).status_code, me(hub, new["key"]).status_code) == (old_status, 200)
    assert (new["role"], new["name"]) == ("operator", "night shift")
    assert in_days(29) < new["expires_at"] < in_days(31)
    ended = hub.get(f"/v1/keys/{old['id']}")
    assert (ended["revoked_at"] or ended["expires_at"]) < in_days(1)


def test_an_overlap_never_prolongs_a_key(hub):
    old = hub.post("/v1/keys", {"role": "reader", "expires_at": in_days(1)})
    hub.post(f"/v1/keys/{old['id']}/rotate", {"overlap_seconds": 7 * 86_400})
    assert hub.get(f"/v1/keys/{old['id']}")["expires_at"] == old["expires_at"]


def test_a_bank_cannot_gain_the_supervisors_role(hub):
    assert hub.api.post("/v1/keys", json={"role": "supervisor"}).status_code == 403
    assert hub.api.post("/v1/keys", json={"role": "supervisor", "institution": "central"}).status_code == 422
    assert hub.caller("admin", "central").post("/v1/keys", json={"role": "supervisor"}).status_code == 200

    made = hub.post("/v1/keys", {"role": "reader"})
    hub.sql("UPDATE api_keys SET role = 'supervisor' WHERE id = %s", [made["id"]])
    assert me(hub, made["key"]).status_code == 401


def test_the_command_line_creates_lists_rotates_and_revokes(hub):
    def keys(*words):
        return hub.run("keys", *words, "--institution", "bank-b")

    first = keys("create", "--role", "reader", "--name", "reports", "--expires-at", in_days(2)).stdout
    key_id = me(hub, first.removesuffix("\n")).json()["name"].removeprefix("key:")
    second = keys("rotate", key_id).stdout.removesuffix("\n")
    assert (me(hub, first.strip()).status_code, me(hub, second).status_code) == (401, 200)

    listed = [json.loads(line) for line in keys("list").stdout.splitlines()][-2:]
    assert [(each["name"], each["state"]) for each in listed] == [("reports", "revoked"), ("reports", "active")]
    assert keys("revoke", listed[1]["id"]).returncode == 0
    assert me(hub, second).status_code == 401

    refused = keys("create", "--role", "supervisor")
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "supervises = true" in refused.stderr


def test_the_rate_limit_is_shared_by_keys_and_processes_and_spares_others(hub):
    port = free_port()
    hub.wait_until_ready(second := hub.part("api", "--port", str(port)), f"http://127.0.0.1:{port}")
    assert me(hub, hub.key("reader", "slow")).status_code == 200
    with plain_client(f"http://127.0.0.1:{port}", {"Authorization": f"Bearer {hub.key('admin', 'slow')}"}) as other:
        refusals = [other.get("/v1/me") for _ in range(3)]
    second.terminate()
    assert [reply.status_code for reply in refusals] == [429] * 3
    assert all(0 < int(reply.headers["retry-after"]) <= 100 for reply in refusals)  # a refusal adds no wait
    assert hub.api.get("/v1/me").status_code == 200

    hub.sql("UPDATE request_budgets SET whole_at = now()")
    assert me(hub, hub.key("reader", "slow")).status_code == 200
    assert [row.institution for row in hub.sql("SELECT institution FROM request_budgets")] == ["slow"]


@pytest.mark.parametrize("days", [None, 30])
def test_a_key_that_is_rotated_again_in_its_overlap_passes_on_its_whole_lifetime(hub, days):
    old = hub.post("/v1/keys", {"role": "reader", "expires_at": days and in_days(days)})
    second = [hub.post(f"/v1/keys/{old['id']}/rotate", {"overlap_seconds": 3600}) for _ in range(2)][1]
    assert second["expires_at"] > in_days(29) if days else second["expires_at"] is None


def test_on_a_shared_hub_only_the_supervisor_sees_the_names_of_its_hosts(hub):
    for institution, host in (("bank-a", "host-1"), ("central", socket.gethostname())):
        assert {each["host"] for each in hub.caller("operator", institution).get("/v1/processes").json()["items"]} == {
            host
        }
