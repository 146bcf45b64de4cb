"""Named vendor operations, through the API and the command line."""

import json

import pytest

from sandbox.driver import eventually
from sandbox.mastercard_trace import Dispersion, Holder, Transfer
from sandbox.thetaray import Activity
from tests.support.hubs import BANK_A
from tests.support.operators import audited, command, refusal
from tests.support.scenes import break_, push_activities


@pytest.fixture(scope="module")
def hub(shared_stage):
    adapters = {"monitoring": "thetaray", "cases": "lucinity", "scams": "thredd", "network": "mastercard_trace"}
    connections = {name: shared_stage.connection(adapter) for name, adapter in adapters.items()}
    return shared_stage.set_up(connections, institutions={"bank-a": BANK_A, "bank-b": BANK_A}).serve()


def call(hub, what, body=None, client=None, **more):
    connection, operation = what.split()
    return (client or hub.api).post(f"/v1/connections/{connection}/operations/{operation}", json=body, **more)


def network(hub):
    accounts = [Holder(account=f"2000000000000{number}", bank="BANKNL2A", score=0.9) for number in (1, 2)]
    payment = Transfer(source=accounts[0].account, dest=accounts[1].account, value=125000, currency="EUR")
    return hub.vendors.trace.add_network(Dispersion(accounts=accounts, payments=[payment]))["id"], payment.txn_id


def traces_of(hub, txn_id):
    return [each for each in hub.vendors.trace.ledger.traces if each["txnID"] == txn_id]


def test_a_result_that_holds_a_secret_is_sealed_and_for_admins(hub):
    params = {"name": "hub", "url": "https://hub.example/v1/inbound/cases/events"}
    operator, stranger = hub.caller("operator"), hub.caller("admin", "bank-b")
    assert call(hub, "cases create_webhook", params, operator).status_code == 403
    assert call(hub, "cases create_webhook", params, stranger).status_code == 404

    reply = call(hub, "cases create_webhook", params)

    secret, delivery_id = reply.json()["result"]["secret"], reply.json()["delivery"]["id"]
    assert hub.get(reply.headers["location"])["result"]["secret"] == secret
    assert [each.get(reply.headers["location"]).status_code for each in (operator, stranger)] == [403, 404]
    assert secret not in str(hub.sql("SELECT * FROM deliveries")) + str(hub.sql("SELECT * FROM audit"))
    assert secret not in hub.log_path.read_text()
    assert audited(hub, "operation.called")[-1][1:] == (
        delivery_id,
        {"connection": "cases", "operation": "create_webhook"},
    )
    assert call(hub, "cases list_webhooks", client=operator).status_code == 200
    assert call(hub, "cases list_webhooks", client=hub.caller("reader")).status_code == 403


def test_a_webhook_is_registered_at_thredd(hub):
    assert call(hub, "scams register_webhook", {"product_id": 7}).status_code == 200
    assert f"{hub.url}/v1/inbound/scams/" in str(hub.vendors.thredd.state())


def test_a_document_goes_to_thetaray_from_the_command_line(hub, tmp_path):
    push_activities(hub, Activity(activity_id="documented", account_id="documented"))
    [raised] = eventually(lambda: [it for it in hub.items("/v1/alerts", account_id="documented") if it["external_ids"]])
    (tmp_path / "note.txt").write_bytes(b"A fictional note")
    params = {"alert": raised["id"], "file_name": "fictional-note.txt", "category": "Other", "description": "A note"}
    (tmp_path / "params.json").write_text(json.dumps(params))

    given = ["--params", f"@{tmp_path}/params.json", "--file", f"content={tmp_path}/note.txt"]
    command(hub, "call", "monitoring", "add_document", *given, "--institution", "bank-a")

    assert "fictional-note.txt" in str(hub.vendors.thetaray.state())


@pytest.mark.parametrize(
    ("what", "params", "status", "why"),
    [
        ("network get_picture", {"id": "0123456789", "formt": "svg"}, 422, "formt: unknown field"),
        ("network get_picture", [], 422, "dictionary"),
        ("network send_feedback", {}, 404, "it has: get_alert"),
        ("nowhere trace", {}, 404, "no such connection; the configuration gives"),
        ("network get_picture", {"id": "0123456789"}, 424, "failed"),
    ],
)
def test_a_call_that_cannot_work_says_why(hub, what, params, status, why):
    got, detail = refusal(call(hub, what, params))
    assert got == status and why in detail, detail


def test_a_trace_whose_reply_is_lost_is_made_once(hub):
    _, txn_id = network(hub)
    break_(hub.vendors.trace, "lose_reply", path=txn_id, times=1)
    params, key = {"txn_id": txn_id, "type": "FRAUD"}, {"Idempotency-Key": "report-1"}

    first, second = (call(hub, "network trace", params, headers=key) for _ in range(2))

    assert refusal(first) == refusal(second) and first.status_code == 409
    assert call(hub, "network trace", {**params, "type": "OTHER"}, headers=key).status_code == 422
    [doubt] = hub.deliveries(state="uncertain", kind="command")
    hub.post(f"/v1/deliveries/{doubt['id']}/settle", {"happened": True})
    assert hub.get(first.headers["location"], wait=30)["result"]["traced"] is True
    resend = f"/v1/deliveries/{doubt['id']}/resend"
    assert hub.api.post(resend).status_code == 409
    assert "only an admin" in refusal(hub.caller("operator").post(resend, json={"allow_repeat": True}))[1]
    assert len(traces_of(hub, txn_id)) == 1


def test_a_picture_is_an_attachment_that_can_run_nothing(hub, tmp_path):
    network_id, _ = network(hub)
    hub.post("/v1/connections/network/pause")
    waiting = call(hub, "network get_picture", {"id": network_id}, params={"wait": 0})
    assert (waiting.status_code, waiting.json()["result"]) == (202, None)
    hub.post("/v1/connections/network/resume")

    picture = hub.api.get(waiting.headers["location"], params={"wait": 30})

    delivery_id = waiting.json()["delivery"]["id"]
    assert b"<svg" in picture.content and picture.headers["content-type"] == "image/svg+xml"
    assert picture.headers["content-disposition"] == f'attachment; filename="{delivery_id}.svg"'
    assert picture.headers["x-content-type-options"] == "nosniff"
    assert picture.headers["content-security-policy"].startswith("sandbox;")
    command(hub, "deliveries", "result", delivery_id, "--output", str(tmp_path / "out.svg"), "--institution", "bank-a")
    assert (tmp_path / "out.svg").read_bytes() == picture.content
