"""What a vendor says that is no new alert: a report that it withdraws, and a customer's risk."""

from itertools import pairwise

import pytest

from sandbox.driver import eventually
from sandbox.mastercard_trace import Dispersion
from sandbox.thetaray import common
from tests.support.banks import INSTITUTIONS, everything_of, iban, items, post


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {
        "network": shared_stage.connection("mastercard_trace", "central", distribute=True),
        "monitoring": shared_stage.connection("thetaray"),
    }
    hub = shared_stage.set_up(connections, institutions=INSTITUTIONS).serve()
    hub.b = hub.caller("admin", "bank-b")
    return hub


def dispersed(hub, *holders):
    """Each holder is an account number and its bank. The first is the victim."""
    accounts = [
        {"account": number, "bank": bank, "score": 0.9 if place else None}
        for place, (number, bank) in enumerate(holders)
    ]
    payments = [{"source": one[0], "dest": other[0], "value": 500} for one, other in pairwise(holders)]
    return hub.vendors.trace.add_network(Dispersion(accounts=accounts, payments=payments))


def alerts_on(client, number, count):
    def found():
        alerts = items(client, "/v1/alerts", account_number=number)
        return len(alerts) == count and alerts

    return eventually(found)


@pytest.mark.parametrize("mule", [iban("b", 1), "2200000001"])
def test_a_retraction_is_a_finding_at_the_suspects_bank_and_no_alert(hub, mule):
    network = dispersed(hub, (iban("a", 1), "11"), (mule, "22"))
    earlier = sorted(each["id"] for each in alerts_on(hub.b, mule, 3))
    before = hub.sql("SELECT id, version FROM alerts ORDER BY id")

    hub.vendors.trace.ledger.trace(network["sourceTxnID"], "RETRACTION")

    [finding] = eventually(lambda: [each for each in items(hub.b, "/v1/findings") if each["record_ids"] == earlier])
    assert finding["kind"] == "report_retracted"
    assert hub.sql("SELECT id, version FROM alerts ORDER BY id") == before
    assert {row.institution for row in hub.sql("SELECT institution FROM findings")} == {"bank-b"}


def test_a_bank_never_sees_the_id_of_the_alert_that_led_to_its_own(hub):
    network = dispersed(hub, (iban("c", 2), "CCCCNL2A"), (iban("a", 2), "11"), (iban("b", 2), "22"))
    parent = network["accountAlerts"][0]["id"]
    [ours] = [each for each in alerts_on(hub.api, iban("a", 2), 3) if parent in each["source_id"]]
    post(hub.api, f"/v1/alerts/{ours['id']}/verdicts", {"outcome": "suspicious", "typology": "mule"})

    alerts_on(hub.b, iban("b", 2), 4)

    seen = everything_of(hub, "bank-b")
    assert (parent in seen, "Raised by feedback on an earlier alert" in seen) == (False, True)


def test_an_analysis_raises_a_risk_that_an_analyst_lowered_that_day(hub):
    def rating_after(when, rating, score, previous):
        customer = {"customer_id": "7", "risk_classification": rating, "risk_score": score}
        body = {"execution_date": when, "customers": [customer | {"previous_classification": previous}]}
        reply = hub.anyone.post(
            "/v1/inbound/monitoring/risk_changes", json=body, auth=("thetaray", common.INBOUND_PASSWORD)
        )
        assert reply.status_code == 200
        [assessment] = items(hub.api, "/v1/actors")[0]["risk_assessments"]
        return assessment["rating"], [each["kind"] for each in items(hub.api, "/v1/findings")]

    assert rating_after("2026-03-17T09:00:00Z", "Low", 20, "Medium") == ("Low", [])
    assert rating_after("17/03/2026", "High", 95, "Low") == ("High", [])
    assert rating_after("2026-03-17T09:00:00Z", "Low", 20, "Medium") == ("High", [])
    assert rating_after("2026-03-17T15:00:00Z", "Low", 20, "High") == ("Low", [])
    assert rating_after("17/03/2026", "High", 95, "Low") == ("Low", ["risk_in_doubt"])
