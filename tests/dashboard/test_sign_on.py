"""Single sign-on in Chromium, against a real provider on another site than the hub."""

import socket
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

from sandbox.driver import eventually, free_port, plain_client


@pytest.fixture(scope="module")
def hub(shared_stage, browser, node_modules):
    port, script = free_port(), Path(__file__).with_name("provider.cjs")
    issuer = f"http://localhost:{port}"
    oidc = {"issuer": issuer, "jwks_url": f"{issuer}/jwks", "client_id": "aml-hub", "client_secret": "env:SSO_SECRET"}
    shared_stage.environment["SSO_SECRET"] = "s3cret+/ :"

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(["node", script, node_modules.absolute(), str(port), shared_stage.url]) as provider:
        try:
            shared_stage.set_up(hub={"oidc": oidc}).serve()
            eventually(listens, "the provider to start")
            yield shared_stage
        finally:
            provider.terminate()


def sign_on(page, login, path="/"):
    def is_outside(url):
        return not url.startswith(("http://127.0.0.1:", "http://localhost:"))

    page.route(is_outside, lambda asked: asked.fulfill(body=""))  # the provider's pages ask for fonts
    page.goto(path)
    page.get_by_role("link", name="Sign in with single sign-on").click()
    page.locator("[name=login]").fill(login)
    page.locator("[name=password]").fill("any")
    page.get_by_role("button", name="Sign-in").click()
    page.get_by_role("button", name="Continue").click()


def test_a_person_with_two_roles_signs_on_and_comes_to_the_page_they_asked_for(page, hub, complaints):
    alert_id = hub.post("/v1/alerts", {"source_id": "a-1", "title": "Waiting"})["id"]
    sign_on(page, "ada", f"/alerts/{alert_id}")
    expect(page.get_by_role("heading", name="Waiting")).to_be_visible()
    expect(page.locator(".caller")).to_contain_text("Ada Example · Analyst · Operator")
    expect(page.get_by_role("button", name="Route again")).to_be_visible()

    page.get_by_role("button", name="Give a verdict").click()
    page.locator("[name=outcome]").select_option("inconclusive")
    page.get_by_role("button", name="Record verdict").click()
    assert eventually(lambda: hub.get(f"/v1/alerts/{alert_id}")["verdict"])["decided_by"] == "oidc:ada"
    assert "s3cret" not in hub.log_path.read_text()
    complaints.clear()  # of the provider's pages


def test_a_person_with_no_role_is_told_so_and_gets_no_login(page, hub, complaints):
    sign_on(page, "visitor")
    expect(page.get_by_role("alert")).to_contain_text("no institution or role")
    assert "amlhub_session" not in [each["name"] for each in page.context.cookies()]
    complaints.clear()


def test_a_return_that_this_browser_did_not_begin_or_with_a_false_code_gives_no_login(hub):
    with plain_client(hub.url) as visitor:
        asked = visitor.get("/session/sso", params={"next": "https://else.example"}).next_request.url.params
        assert (asked["code_challenge_method"], visitor.cookies["amlhub_sign_on"][-4:]) == ("S256", ".%2F")
        for state, why in {"another": "not_begun_here", asked["state"]: "provider_failed"}.items():
            reply = visitor.get("/session/callback", params={"state": state, "code": "made-up"})
            assert reply.headers["location"] == f"{hub.url}/#failed={why}"
        assert visitor.get("/v1/me").status_code == 401
