"""A network and its members come by three feeds in any order, and each may leave out what another states."""

from datetime import UTC, datetime

import pytest

from sandbox.driver import eventually
from sandbox.mastercard_trace import Dispersion
from tests.support.banks import INSTITUTIONS, iban, items

FEEDS = {"accounts": "accountAlerts", "transactions": "transactionAlerts"}


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {"network": shared_stage.connection("mastercard_trace")}
    return shared_stage.set_up(connections, institutions=INSTITUTIONS).serve()


def unpublished(hub, number):
    """A network whose alerts state no type and no currency, and its mule's account."""
    victim, mule = iban("b", number), iban("a", number)
    accounts = [{"account": victim, "bank": "22"}, {"account": mule, "bank": "11", "score": 0.9}]
    payments = [{"source": victim, "dest": mule, "value": 70000}]
    network = hub.vendors.trace.add_network(Dispersion(accounts=accounts, payments=payments, alerted=False))
    for alert in (network, *network["accountAlerts"], *network["transactionAlerts"]):
        for name in ("sourceTxnType", "traceType", "currency"):
            alert.pop(name, None)
    return network, mule


def publish(hub, **feeds):
    """Returns once the hub has taken them in."""
    trace = hub.vendors.trace
    for feed, alerts in feeds.items():
        now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        trace.ledger.alerts[feed].update((each["id"], each | {"time": now}) for each in alerts)
    before = {call: count for call, count in trace.calls.items() if any(feed in call for feed in feeds)}
    eventually(lambda: before and all(trace.calls[call] >= count + 3 for call, count in before.items()))


def members(network):
    return {feed: network[name] for feed, name in FEEDS.items()}


def retractions(hub, network):
    return [each for each in items(hub.api, "/v1/findings") if network["id"] in str(each["details"])]


@pytest.fixture(autouse=True)
def polling(hub):
    eventually(lambda: all(any(feed in call for call in hub.vendors.trace.calls) for feed in (*FEEDS, "networks")))


@pytest.mark.parametrize(("number", "said_by"), [(1, "network"), (2, "members"), (3, "first payment")])
def test_the_members_of_a_withdrawn_network_are_no_alerts(hub, number, said_by):
    network, mule = unpublished(hub, number)
    names = FEEDS.values() if said_by == "members" else ["transactionAlerts"]
    typed = {name: [each | {"traceType": "RETRACTION"} for each in network[name]] for name in names}
    publish(hub, networks=[network | ({"sourceTxnType": "RETRACTION"} if said_by == "network" else typed)])
    publish(hub, **members(network))
    assert (items(hub.api, "/v1/alerts", account_number=mule), len(retractions(hub, network))) == ([], 1)


def test_members_that_came_first_are_named_though_the_network_does_not_list_them(hub):
    network, mule = unpublished(hub, 4)
    publish(hub, **members(network))
    earlier = {each["id"] for each in items(hub.api, "/v1/alerts", account_number=mule)}
    publish(hub, networks=[network | {"sourceTxnType": "RETRACTION", "accountAlerts": [], "transactionAlerts": []}])
    assert len(earlier) == 2
    assert {hub_id for each in retractions(hub, network) for hub_id in each["record_ids"]} == earlier


def test_a_member_with_a_report_of_its_own_stays_an_alert(hub):
    network, mule = unpublished(hub, 5)
    publish(hub, networks=[network | {"sourceTxnType": "RETRACTION"}])
    publish(hub, accounts=[each | {"traceType": "FRAUD"} for each in network["accountAlerts"]])
    [alert], [finding] = items(hub.api, "/v1/alerts", account_number=mule), retractions(hub, network)
    assert finding["record_ids"] == [alert["id"]]


@pytest.mark.parametrize(("number", "step", "code", "value"), [(6, 1, "GBP", "700.00"), (7, -1, "JPY", "70000")])
def test_a_network_takes_the_currency_that_its_payments_own_alert_states(hub, number, step, code, value):
    network, mule = unpublished(hub, number)
    stated = [each | {"currency": code} for each in network["transactionAlerts"]]
    for feeds in [{"transactions": stated}, {"networks": [network]}][::step]:
        publish(hub, **feeds)
    [whole] = [each for each in items(hub.api, "/v1/alerts", account_number=mule) if each["kind"] == "mule_network"]
    assert [each["amount"] for each in whole["network"]["transactions"]] == [{"value": value, "currency": code}]
    assert f"Funds moved: {value} {code}" in [each["text"] for each in whole["reasons"]]
    assert "assumed_currency" not in whole["extra"]
