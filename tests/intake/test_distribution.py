"""The central bank holds Trace for all, and each bank gets only what is its own."""

import json

import pytest

from sandbox.driver import eventually
from sandbox.mastercard_trace.scheme import Dispersion, Holder
from sandbox.thetaray import Activity, common
from tests.support.banks import INSTITUTIONS, everything_of, iban, items, post
from tests.support.hubs import route

VICTIM, MULE, FAR_MULE, ABROAD = "1100000001", "2200000002", "2200000003", "9900000004"
MULE_VERDICT = {"outcome": "suspicious", "typology": "mule"}


def set_up(stage, institutions):
    connections = {
        "network": stage.connection("mastercard_trace", "central", distribute=True),
        "monitoring": stage.connection("thetaray", "central", distribute=True),
        "archive": stage.connection("webhook"),
    }
    return stage.set_up(connections, [route("archive")], institutions=institutions)


@pytest.fixture(scope="module")
def hub(shared_stage):
    hub = set_up(shared_stage, INSTITUTIONS).serve()
    hub.b, hub.supervisor = hub.caller("admin", "bank-b"), hub.caller("supervisor", "central")
    return hub


@pytest.fixture(scope="module")
def network(hub):
    accounts = [
        {"account": VICTIM, "bank": "11"},
        {"account": MULE, "bank": "22", "score": 0.9, "name": "Bo Example"},
        {"account": FAR_MULE, "bank": "22", "score": 0.8, "name": "Cy Example"},
        {"account": ABROAD, "bank": "99"},
    ]
    hops = [(VICTIM, MULE), (MULE, FAR_MULE), (FAR_MULE, ABROAD)]
    payments = [{"source": source, "dest": dest, "value": 777_00 + n} for n, (source, dest) in enumerate(hops)]
    raised = hub.vendors.trace.add_network(Dispersion(accounts=accounts, payments=payments))
    eventually(lambda: items(hub.api, "/v1/alerts", kind="mule_network"), "the network")
    return raised


def alerts_on(client, number, **more):
    return items(client, "/v1/alerts", account_number=number, **more)


def waiting_on(hub, number):
    return [each for each in items(hub.supervisor, "/v1/supervision/unassigned") if number in str(each["alert"])]


def labels(hub, alert_id):
    return [each["feedback"] for each in hub.vendors.trace.ledger.feedback if each["alertID"] == alert_id]


def test_each_bank_gets_its_part_of_a_network(hub, network):
    [ours], [theirs] = (items(client, "/v1/alerts", kind="mule_network") for client in (hub.api, hub.b))

    assert [(each["role"], each["account_number"]) for each in ours["subjects"]] == [("victim", VICTIM)]
    assert [account["source_id"] for account in theirs["network"]["accounts"]] == [MULE, FAR_MULE]
    assert [len(each["network"]["transactions"]) for each in (ours, theirs)] == [1, 3]
    assert len(items(hub.b, "/v1/alerts", source="network", kind="mule")) == 4
    assert not items(hub.supervisor, "/v1/alerts")
    eventually(lambda: [event for event in hub.vendors.receiver.events() if event["data"]["id"] == ours["id"]])


def test_nothing_of_another_bank_can_be_read(hub, network):
    hub.settle()
    seen = everything_of(hub, "bank-a")
    raw = [str(row.id) for row in hub.sql("SELECT id FROM messages WHERE institution <> 'bank-a'")]
    foreign = [FAR_MULE, ABROAD, "Bo Example", "Cy Example", "777.01", "bank-b", network["vizURL"], *raw]

    assert VICTIM in seen
    assert [each for each in foreign if each in seen] == []
    [held] = hub.sql("SELECT m.* FROM alerts a JOIN messages m ON m.id = a.message_id WHERE a.institution = 'bank-a'")
    assert held.institution == "bank-a"
    assert VICTIM in hub.api.get(f"/v1/messages/{held.id}").text


def test_copies_of_one_network_are_not_a_second_opinion(hub, network):
    assert items(hub.supervisor, "/v1/supervision/accounts") == []


def test_a_victims_bank_sends_no_label(hub, network):
    [ours] = items(hub.api, "/v1/alerts", kind="mule_network")
    hub.post(f"/v1/alerts/{ours['id']}/verdicts", MULE_VERDICT)

    [delivery] = hub.deliveries(kind="verdict", record_id=ours["id"], state="skipped")
    assert "victim" in delivery["note"]
    assert labels(hub, network["id"]) == []


def test_a_verdict_returns_through_the_shared_connection(hub):
    raised = hub.vendors.trace.add_account_alert(Holder(account=iban("a", 5), bank="unlisted", score=0.9))
    [alert] = eventually(lambda: alerts_on(hub.api, iban("a", 5)))
    hub.post(f"/v1/alerts/{alert['id']}/verdicts", MULE_VERDICT)

    [delivery] = hub.deliveries(kind="verdict", record_id=alert["id"], state="delivered")
    assert (delivery["connection"], labels(hub, raised["id"])) == ("network", ["ACTIONED_MULE"])

    hub.post(f"/v1/alerts/{alert['id']}/verdicts", {"outcome": "inconclusive"})
    [finding] = eventually(lambda: hub.sql("SELECT institution FROM findings WHERE kind = 'not_sent'"))
    assert finding.institution == "bank-a"


def test_a_supervisor_assigns_an_alert_and_its_later_copies_follow(hub):
    raised = hub.vendors.trace.add_account_alert(Holder(account="7700000001", bank="77", score=0.5))
    [waiting] = eventually(lambda: waiting_on(hub, "7700000001"))
    path = f"/v1/supervision/unassigned/{waiting['id']}/assign"
    assert [each["kind"] for each in items(hub.supervisor, "/v1/findings")] == ["unassigned_alerts"]
    assert hub.api.post(path, json={"institution": "bank-a"}).status_code == 403
    assert hub.supervisor.post(path, json={"institution": "bank-z"}).status_code == 422
    assert hub.supervisor.post(path, json={"institution": "bank-b", "accounts": ["1"]}).status_code == 422

    assigned = post(hub.supervisor, path, {"institution": "bank-b"})

    assert hub.supervisor.post(path, json={"institution": "bank-a"}).status_code == 404
    raised["muleScore"] = 0.6
    eventually(lambda: hub.b.get(f"/v1/alerts/{assigned['alert_id']}").json()["score"] == 0.6, "the later copy")
    assert not waiting_on(hub, "7700000001")


def test_a_network_is_assigned_by_its_accounts(hub):
    accounts = [{"account": "6600000001", "bank": "66"}, {"account": "5500000002", "bank": "55"}]
    payments = [{"source": "6600000001", "dest": "5500000002", "value": 100}]
    hub.vendors.trace.add_network(Dispersion(accounts=accounts, payments=payments))
    [waiting] = eventually(
        lambda: [it for it in waiting_on(hub, "6600000001") if it["alert"]["kind"] == "mule_network"]
    )
    path = f"/v1/supervision/unassigned/{waiting['id']}/assign"
    assert hub.supervisor.post(path, json={"institution": "bank-b"}).status_code == 422

    assigned = post(hub.supervisor, path, {"institution": "bank-b", "accounts": ["5500000002"]})

    part = hub.b.get(f"/v1/alerts/{assigned['alert_id']}").json()
    assert [account["source_id"] for account in part["network"]["accounts"]] == ["5500000002"]


def test_a_vendors_own_verdict_reaches_the_bank_that_has_the_alert(hub):
    center = hub.vendors.thetaray.center
    body = center.raise_alerts([Activity(activity_id="pushed-1", account_id="account-1")])
    auth = (common.INBOUND_USERNAME, common.INBOUND_PASSWORD)
    receipts = [hub.anyone.post("/v1/inbound/monitoring/alerts", json=body, auth=auth).json() for _ in range(2)]
    assert [(each["stored"], each["duplicates"]) for each in receipts] == [(1, 0), (0, 1)]
    [waiting] = waiting_on(hub, "pushed-1")
    report = {"alert": waiting["alert"]["source_id"], "verdict": {"outcome": "not_suspicious"}}
    hub.sql(
        "INSERT INTO parked (id, institution, connection, kind, waits_for, data, message_id)"
        " VALUES (gen_random_uuid(), 'central', 'monitoring', 'alert_verdict', %s, %s, %s)",
        [report["alert"], json.dumps(report), waiting["message_id"]],
    )

    assigned = post(hub.supervisor, f"/v1/supervision/unassigned/{waiting['id']}/assign", {"institution": "bank-b"})

    verdict = eventually(lambda: hub.b.get(f"/v1/alerts/{assigned['alert_id']}").json()["verdict"])
    assert (verdict["outcome"], verdict["connection"]) == ("not_suspicious", "monitoring")
    [message] = hub.sql(
        "SELECT m.* FROM verdicts v JOIN messages m ON m.id = v.message_id WHERE v.id = %s", [verdict["id"]]
    )
    assert message.institution == "bank-b"


def test_alerts_go_out_when_the_configuration_gains_their_owner(hub, network):
    assert [each["alert"]["kind"] for each in waiting_on(hub, ABROAD)] == ["mule"]
    set_up(hub, INSTITUTIONS | {"bank-d": {**INSTITUTIONS["bank-a"], "bics": [], "bank_codes": ["99", "55", "66"]}})
    hub.restart()
    newcomer = hub.caller("reader", "bank-d")

    eventually(lambda: {each["kind"] for each in alerts_on(newcomer, ABROAD)} == {"mule", "mule_network"})
    eventually(lambda: not items(hub.supervisor, "/v1/supervision/unassigned"))
    assert hub.sql("SELECT state FROM findings WHERE kind = 'unassigned_alerts' AND state = 'open'") == []
