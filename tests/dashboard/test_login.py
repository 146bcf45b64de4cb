"""The login over plain HTTP: its cookie stands in for a key, and gives nothing that the key would not."""

import re

import pytest

from hub.dashboard.files import PATHS, STATIC
from hub.dashboard.sessions import COOKIE
from sandbox.driver import plain_client
from tests.support.hubs import BANK_A

VERDICT = {"outcome": "inconclusive"}


@pytest.fixture(scope="module")
def hub(shared_stage):
    return shared_stage.set_up(institutions={"bank-a": BANK_A, "bank-b": BANK_A}).serve()


@pytest.fixture(scope="module")
def alert(hub):
    return f"/v1/alerts/{hub.post('/v1/alerts', {'source_id': 'alert-1'})['id']}"


@pytest.fixture
def visitor(hub):
    with plain_client(hub.url) as client:
        yield client


def log_in(visitor, key, **headers):
    return visitor.post("/session", headers={"Authorization": f"Bearer {key}", **headers})


def csrf(reply):
    return {"X-CSRF-Token": reply.json()["csrf_token"]}


def test_the_cookie_stands_in_for_the_key(hub, visitor, alert):
    assert visitor.get("/session").json() == {"csrf_token": None}
    login = log_in(visitor, hub.key("reader"))

    assert {"HttpOnly", "SameSite=strict", "Max-Age=28800"} <= set(login.headers["set-cookie"].split("; "))
    assert visitor.get("/session").json() == login.json()
    reply = visitor.get(alert)
    assert reply.json()["source_id"] == "alert-1"
    assert (reply.headers["cache-control"], reply.headers["x-content-type-options"]) == ("no-store", "nosniff")


def test_the_cookie_is_secure_over_https_only(hub, visitor):
    key = hub.key("reader")
    assert "Secure" not in log_in(visitor, key).headers["set-cookie"]
    assert "Secure" in log_in(visitor, key, **{"X-Forwarded-Proto": "https"}).headers["set-cookie"]


def test_neither_the_cookie_nor_the_database_holds_the_key(hub, visitor):
    key = hub.key("reader")
    log_in(visitor, key)
    stored = str(hub.sql("SELECT * FROM sessions"))
    assert key not in visitor.cookies[COOKIE] + stored
    assert visitor.cookies[COOKIE] not in stored


def test_a_wrong_key_or_one_that_cannot_read_is_refused(hub, visitor):
    assert visitor.post("/session").status_code == 401
    assert log_in(visitor, "amlhub_wrong").status_code == 401
    assert log_in(visitor, hub.key("submitter")).status_code == 403
    assert not visitor.cookies


def test_a_change_needs_the_token_of_its_own_login(hub, visitor, alert):
    key = hub.key("analyst")
    earlier, current = csrf(log_in(visitor, key)), csrf(log_in(visitor, key))

    for headers in ({}, earlier, {"X-CSRF-Token": "é".encode()}):
        assert visitor.post(f"{alert}/verdicts", json=VERDICT, headers=headers).status_code == 403
        assert visitor.delete("/session", headers=headers).status_code == 403
    assert hub.get(alert)["verdict"] is None
    assert visitor.post(f"{alert}/verdicts", json=VERDICT, headers=current).status_code == 200


def test_roles_and_walls_hold(hub, visitor, alert):
    token = csrf(log_in(visitor, hub.key("reader")))
    assert "may not decide" in visitor.post(f"{alert}/verdicts", json=VERDICT, headers=token).json()["detail"]
    log_in(visitor, hub.key("admin", "bank-b"))
    assert visitor.get(alert).status_code == 404


def test_a_key_in_the_request_comes_before_the_cookie(hub, visitor):
    log_in(visitor, hub.key("reader"))
    assert visitor.get("/v1/me", headers=hub.api.headers).json()["role"] == "admin"
    assert visitor.get("/v1/me", headers={"Authorization": "Bearer wrong"}).status_code == 401


@pytest.mark.parametrize("ending", ["logout", "new login", "expiry", "revocation"])
def test_a_kept_cookie_is_useless_once_the_login_has_ended(hub, visitor, ending):
    token = csrf(log_in(visitor, hub.key("reader")))
    kept = {"Cookie": f"{COOKIE}={visitor.cookies[COOKIE]}"}
    key_id = hub.anyone.get("/v1/me", headers=kept).json()["name"].removeprefix("key:")

    if ending == "logout":
        visitor.delete("/session", headers=token)
        assert not visitor.cookies
    elif ending == "new login":
        log_in(visitor, hub.key("reader"))
    elif ending == "expiry":
        hub.sql("UPDATE sessions SET expires_at = now()")
    else:
        hub.post(f"/v1/keys/{key_id}/revoke")
    assert hub.anyone.get("/v1/me", headers=kept).status_code == 401


@pytest.mark.parametrize("cookie", [b"x", b"=", b'"', "é".encode(), b"A" * 43])
def test_a_damaged_cookie_is_no_login(hub, cookie):
    headers = {"Cookie": f"{COOKIE}=".encode() + cookie}
    assert hub.anyone.get("/v1/me", headers=headers).status_code == 401
    assert hub.anyone.get("/session", headers=headers).json() == {"csrf_token": None}


def test_every_page_and_file_carries_the_strict_policy(hub):
    for path in (*PATHS, "/static/js/main.js"):
        reply = hub.anyone.get(path.format(id="1"))
        policy = reply.headers["content-security-policy"]
        assert reply.status_code == 200
        assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))
        assert "unsafe" not in policy


def test_the_dashboard_stays_out_of_the_api(hub):
    assert not {*PATHS, "/session"} & set(hub.get("/openapi.json")["paths"])
    for path in ("/v1/nothing", "/nothing", "/static/nothing.js"):
        assert hub.anyone.get(path).json()["status"] == 404


def test_the_files_name_no_other_host():
    named = {url for file in STATIC.rglob("*.*") for url in re.findall(r"https?://[\w./]+", file.read_text("utf-8"))}
    assert named == {"http://www.w3.org/2000/svg"}
