"""A ThetaRay alert becomes an Oracle case, and the verdict closes it at its source."""

import pytest

from sandbox.driver import eventually
from sandbox.thetaray import Activity, common
from tests.support.hubs import route


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {
        "monitoring": shared_stage.connection("thetaray"),
        "cases": shared_stage.connection("oracle_ihub"),
        "archive": shared_stage.connection("webhook"),
    }
    routes = [route(["cases", "archive"], when="alert.score >= 0.7"), route("archive", on="verdict.recorded")]
    return shared_stage.set_up(connections, routes).serve()


def push(hub, *activities):
    body = hub.vendors.thetaray.center.raise_alerts(list(activities))
    reply = hub.anyone.post(
        "/v1/inbound/monitoring/alerts", json=body, auth=(common.INBOUND_USERNAME, common.INBOUND_PASSWORD)
    )
    assert reply.status_code == 200, reply.text
    return reply.json()


@pytest.mark.parametrize(("status", "code"), [("CCFP", "Non_Suspicious"), ("CCTMM", "Suspicious")])
def test_the_verdict_reaches_the_source(hub, status, code):
    push(hub, Activity(activity_id=status, account_id=f"account-{status}"))
    [case] = eventually(
        lambda: [c for c in hub.items("/v1/cases", account_id=f"account-{status}") if c["external_ids"]]
    )
    hub.vendors.oracle.set_status(case["external_ids"]["cases"], status)

    eventually(lambda: hub.vendors.thetaray.center.alert(status).get("resolution_code") == code, seconds=10)
    hub.settle()
    alert = hub.get(f"/v1/alerts/{case['alert_ids'][0]}")
    assert (alert["verdict"]["code"], alert["verdict"]["connection"]) == (status, "cases")
    told = [event["data"] for event in hub.vendors.receiver.events() if event["type"] == "verdict.recorded"]
    assert [named["id"] for each in told if each["case_id"] == case["id"] for named in each["alerts"]] == [alert["id"]]
