"""What a delivery sent and was answered, and being told of work that is stuck."""

import json

import pytest

from hub.delivery.call_log import LONGEST_BODY, clear
from hub.sdk.exchanges import Exchange
from sandbox.driver import eventually
from tests.support.hubs import route
from tests.support.scenes import alert, break_


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {
        "cases": shared_stage.connection("oracle_ihub"),
        "hook": shared_stage.connection("webhook", headers={"x-gateway": "env:SANDBOX_WEBHOOK_SECRET"}),
        "slow": shared_stage.connection("webhook", endpoint="slow", stuck_after_seconds=0.1),
        "chat": shared_stage.connection("webhook", endpoint="chat"),
    }
    routes = [route(name, when=f"alert.source == 'to-{name}'") for name in ("cases", "hook", "slow")]
    return shared_stage.set_up(connections, [*routes, route("chat", "finding.created")]).serve()


def calls_for(hub, to, source_id, state="delivered"):
    before = len(hub.items("/v1/deliveries", connection=to, state=state))
    hub.post(f"/v1/alerts?source=to-{to}", alert(source_id, "c-1", title="Zoë Example"))
    delivery = hub.deliveries(before + 1, connection=to, state=state)[0]
    return delivery, hub.get(f"/v1/deliveries/{delivery['id']}/calls")["items"]


def test_each_attempt_shows_its_requests_and_replies_without_secrets_and_sealed(hub):
    break_(hub.vendors.oracle, "error", status=503, path="/event", times=1)
    delivery, calls = calls_for(hub, "cases", "a-1")
    posts = [each for each in calls if "/event" in each["request"]["url"]]
    assert [(each["attempt"], each["reply"]["status"] == 503) for each in posts] == [(1, True), (2, False)]
    assert "Zoë Example" in posts[1]["request"]["body"] and "CA1001" in posts[1]["reply"]["body"]
    assert (calls[0]["request"]["body"], calls[0]["reply"]["body"]) == (None, None)  # the login
    assert not any(secret in json.dumps(calls) for secret in hub.vendors.secrets().values())
    assert not any(b"Example" in row.body for row in hub.sql("SELECT body FROM delivery_calls"))
    assert hub.sql("SELECT 1 FROM audit WHERE action = 'data.read' AND target = %s", [delivery["id"]])


def test_only_an_operator_sees_what_an_operation_was_answered(hub):
    delivery, _ = calls_for(hub, "cases", "a-4")
    hub.sql("UPDATE deliveries SET kind = 'command' WHERE id = %s", [delivery["id"]])
    for role, is_shown in {"reader": False, "operator": True}.items():
        assert ("Zoë" in hub.caller(role).get(f"/v1/deliveries/{delivery['id']}/calls").text) == is_shown


def test_a_webhook_that_is_taken_is_rebuilt_and_one_that_is_refused_is_stored(hub):
    break_(hub.vendors.receiver, "error", status=503, path="/events", times=1)
    delivery, (refused, taken) = calls_for(hub, "hook", "a-2")
    assert [(each["rebuilt"], each["reply"]["status"]) for each in (refused, taken)] == [(False, 503), (True, 204)]
    assert (refused["request"]["body"], refused["request"]["headers"]["x-gateway"]) == (
        taken["request"]["body"],
        "[secret]",
    )
    assert len(hub.sql("SELECT 1 FROM delivery_calls WHERE delivery_id = %s", [delivery["id"]])) == 1


@pytest.mark.parametrize(
    "text",
    [
        '{"accessToken": "S3CRET"}',
        '{"a": "{\\"client_secret\\":\\"S3CRET\\"}"}',
        "a?b=1&sig=S3CRET&c",
        "password=S3CRET",
    ],
)
def test_what_is_named_as_a_secret_is_hidden_though_the_hub_does_not_know_it(text):
    clear(call := Exchange("POST", text, {"x-api-key": "S3CRET"}, text.encode(), reply=text.encode()), [])
    assert call.url == call.content.decode() == call.reply.decode() == text.replace("S3CRET", "[secret]")
    assert call.headers == {"x-api-key": "[secret]"}


def test_a_long_body_is_cut_and_leaves_no_half_of_a_secret():
    clear(call := Exchange("POST", "", {}, b"x" * (LONGEST_BODY - 4) + b"hunter22" * 9), [b"hunter22"])
    assert (len(call.content), call.content[-4:], call.sizes) == (LONGEST_BODY, b"[sec", (LONGEST_BODY + 68, 0))


def test_stuck_work_is_one_finding_for_each_connection_until_it_clears(hub):
    def stuck():
        found = hub.items("/v1/findings", kind="deliveries_stuck", state="open")
        return {each["connection"]: (each["details"]["dead"], each["details"]["waiting"]) for each in found}

    break_(hub.vendors.receiver, "error", status=400, path="/events", times=9)
    hub.post("/v1/connections/slow/pause")
    hub.post("/v1/alerts?source=to-slow", alert("late"))
    hub.post("/v1/alerts?source=to-hook", [alert(f"dead-{number}") for number in range(9)])
    eventually(lambda: stuck() == {"hook": (9, 0), "slow": (0, 1)}, "both findings")
    hub.post("/v1/deliveries/retry", {"all": True})
    hub.post("/v1/connections/slow/resume")
    eventually(lambda: not stuck(), "both to be withdrawn")
    assert sorted(each["data"]["connection"] for each in hub.vendors.receiver.events("chat")) == ["hook", "slow"]


def test_a_date_alone_is_that_whole_day(hub):
    day = calls_for(hub, "hook", "a-3")[0]["created_at"][:10]
    assert hub.items("/v1/deliveries", since=day, until=day)
    assert hub.items("/v1/alerts", until="2020-01-01") == []
