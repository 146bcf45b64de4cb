"""Each source of alerts into each case manager, and both outcomes back at the source."""

import pytest

from sandbox.driver import eventually
from sandbox.mastercard_trace import Holder
from sandbox.thetaray import Activity
from tests.support.hubs import route
from tests.support.scenes import alert, close_case, customer, opened_cases, payment_to, push_activities, verdict_on

MANAGERS = ("oracle_ihub", "lucinity")


def configure(stage, manager):
    connections = {
        "monitoring": stage.connection("thetaray"),
        "scams": stage.connection("thredd", typologies={"scam": "scam"}),
        "network": stage.connection("mastercard_trace", typologies={"mule": "mule"}),
        "archive": stage.connection("webhook"),
        **{name: stage.connection(name) for name in MANAGERS},
    }
    routes = [route(manager), route("scams", on="transaction.created"), route("archive", on="verdict.recorded")]
    return stage.set_up(connections, routes)


@pytest.fixture(scope="module")
def running(shared_stage):
    return configure(shared_stage, MANAGERS[0]).serve()


def move_to(hub, manager):
    before = hub.config_path.read_text()
    if configure(hub, manager).config_path.read_text() != before:
        hub.restart()
    return hub


@pytest.fixture(scope="module", params=MANAGERS)
def hub(request, running):
    running.manager = request.param
    return move_to(running, request.param)


class ThetaRay:
    expected = {True: "Suspicious", False: "Non_Suspicious"}

    def raise_alert(self, hub, name, number):
        push_activities(hub, Activity(activity_id=name, account_id=name))

    def heard(self, hub, name, number):
        return hub.vendors.thetaray.center.alert(name)["resolution_code"]


class Thredd:
    expected = {True: "Scam", False: None}

    def raise_alert(self, hub, name, number):
        hub.post("/v1/transactions", payment_to(name, name, remittance="urgent"))

    def heard(self, hub, name, number):
        labels = [label["returnType"] for label in hub.vendors.thredd.labels if label["originalTransactionId"] == name]
        return ",".join(labels) or None


class Mastercard:
    expected = {True: "ACTIONED_MULE", False: "CONFIRMED_LEGITIMATE"}

    def raise_alert(self, hub, name, number):
        hub.vendors.trace.add_account_alert(Holder(account=number, bank="BANKNL2A", score=0.9))

    def heard(self, hub, name, number):
        return ",".join(each["feedback"] for each in hub.vendors.trace.ledger.feedback if each["entityID"] == number)


class Api:
    expected = {True: "suspicious", False: "not_suspicious"}

    def raise_alert(self, hub, name, number):
        hub.post("/v1/alerts", alert(name, actor=name))

    def heard(self, hub, name, number):
        told = [event["data"] for event in hub.vendors.receiver.events()]
        return ",".join(each["outcome"] for each in told if any(it["source_id"] == name for it in each["alerts"]))


@pytest.mark.parametrize("suspicious", [True, False], ids=["suspicious", "cleared"])
@pytest.mark.parametrize("source", [ThetaRay(), Thredd(), Mastercard(), Api()], ids=lambda each: type(each).__name__)
def test_the_verdict_returns_to_the_source(hub, source, suspicious):
    name = f"{type(source).__name__}-{hub.manager}-{suspicious}"
    number = customer(hub, name)
    source.raise_alert(hub, name, number)
    [case] = opened_cases(hub, actor_id=name)
    assert case["connection"] == hub.manager
    close_case(hub, case, suspicious=suspicious)
    [alert_id] = case["alert_ids"]
    verdict_on(hub, alert_id)
    hub.settle()

    assert source.heard(hub, name, number) == source.expected[suspicious]
    if source.expected[suspicious] is None:
        [feedback] = hub.deliveries(record_id=alert_id, kind="verdict")
        assert feedback["state"] == "skipped" and feedback["note"]


def test_cases_left_open_in_oracle_still_return_their_verdicts_after_a_move(running):
    cases = {}
    for manager in MANAGERS:
        hub = move_to(running, manager)
        customer(hub, name := f"moving-{manager}")
        push_activities(hub, Activity(activity_id=name, account_id=name))
        [cases[manager]] = opened_cases(hub, actor_id=name)
    assert {manager: case["connection"] for manager, case in cases.items()} == {name: name for name in MANAGERS}
    close_case(hub, cases["oracle_ihub"], suspicious=True)
    assert (
        eventually(lambda: hub.vendors.thetaray.center.alert("moving-oracle_ihub")["resolution_code"]) == "Suspicious"
    )
