"""References are resolved before masking, ids are unique across sources and legs, and stopped work goes on."""

import json

import pytest

from sandbox.driver import eventually
from sandbox.simulator import reply
from tests.support.hubs import route
from tests.support.scenes import account_number, alert, break_, close_case, customer, opened_cases, payment_to


@pytest.fixture(scope="module")
def hub(shared_stage):
    feed = shared_stage.connection(
        "thetaray", mask=["transaction.debtor.account_number", "transaction.creditor.account_number"]
    )
    fields = feed["ingestion"]["connectors"]["transactions"]["fields"]
    fields |= {"owner": {"path": "leg.actor_id", "required": True}, "side": "leg.direction"}
    connections = {
        "feed": feed,
        "scams": shared_stage.connection("thredd"),
        "oracle": shared_stage.connection("oracle_ihub"),
        "lucinity": shared_stage.connection("lucinity"),
    }
    routes = [
        route("feed.ingestion", on="transaction.created", when="transaction.source_id.startsWith('fed')"),
        route("feed.ingestion", on="transaction.updated", when="transaction.source_id.contains('fed')", name="changes"),
        route("scams", on="transaction.created", when="transaction.source_id == '1001'"),
        route("lucinity", when="has(alert.extra.to)"),
        route("oracle", when="!has(alert.extra.to) && alert.kind != 'scam'"),
    ]
    return shared_stage.set_up(connections, routes).serve()


def rows(hub, prefix):
    sent = hub.vendors.thetaray.state()["ingested"]["transactions"]
    return sorted(
        (row["transaction_id"], row["side"], row["owner"]) for row in sent if row["transaction_id"].startswith(prefix)
    )


def test_a_masked_batch_keeps_both_legs_each_under_its_own_id(hub):
    numbers = [customer(hub, name) for name in ("payer", "payee")]
    for source in ("core", "cards"):
        hub.post(
            f"/v1/transactions?source={source}", payment_to("payee", "fed-1", debtor={"account_number": numbers[0]})
        )
    hub.settle()
    assert rows(hub, "fed-1") == [
        ("fed-1", "outbound", "payer"),
        ("fed-1~inbound", "inbound", "payee"),
        ("fed-1~~cards", "outbound", "payer"),
        ("fed-1~~cards~inbound", "inbound", "payee"),
    ]
    assert not any(number in json.dumps(hub.vendors.thetaray.state(), default=str) for number in numbers)


def test_a_payment_is_appended_once_whichever_of_its_events_is_routed_first(hub):
    customer(hub, "changing")
    for remittance in ("first", "second", "third"):
        names = ("fed-changing", "only-updates-fed")
        hub.post("/v1/transactions", [payment_to("changing", name, remittance=remittance) for name in names])
    hub.deliveries(3, state="skipped", connection="feed")
    assert [len(rows(hub, name)) for name in names] == [1, 1]


def test_each_payment_of_a_batch_goes_on_when_its_own_account_has_a_holder(hub):
    named = [
        {"account_id": f"late-{n}"} if n % 2 else {"account_number": account_number(f"late-{n}")} for n in range(60)
    ]
    hub.post("/v1/transactions", [payment_to("x", f"fed-late-{n}", creditor=who) for n, who in enumerate(named)])
    hub.deliveries(60, state="dead", connection="feed")
    for holders in ([], [{"actor_id": "ada"}]):
        late = [
            {"source_id": f"late-{n}", "account_number": account_number(f"late-{n}"), "holders": holders}
            for n in (58, 59)
        ]
        hub.post("/v1/accounts", late)
    eventually(lambda: [row[0] for row in rows(hub, "fed-late")] == ["fed-late-58", "fed-late-59"])
    hub.settle()
    batches = {each["batch_id"] for each in hub.items("/v1/deliveries", state="dead", connection="feed")}
    assert len(batches) == 1, "the others were not tried again"


def test_two_sources_payments_with_one_id_get_an_alert_and_a_label_each(hub):
    for source, name in (("retail", "ann"), ("corporate", "ben")):
        customer(hub, name)
        hub.post(f"/v1/transactions?source={source}", payment_to(name, "1001", remittance="urgent"))
    hub.settle()
    [ann], [ben] = (hub.items("/v1/alerts", actor_id=name) for name in ("ann", "ben"))
    hub.post(f"/v1/alerts/{ann['id']}/verdicts", {"outcome": "suspicious", "typology": "scam"})
    hub.settle()
    assert [(each["originalTransactionId"], each["customerId"]) for each in hub.vendors.thredd.labels] == [
        ("1001~~retail", "ann")
    ]
    assert [each["alert_ids"] for each in hub.items("/v1/transactions", source_id="1001")] == [[ben["id"]], [ann["id"]]]


def test_two_sources_customers_with_one_id_are_two_at_each_case_manager(hub):
    for source in ("core", "cards"):
        hub.post(f"/v1/actors?source={source}", {"source_id": "77", "kind": "person", "name": f"Example {source}"})
        hub.post(f"/v1/alerts?source={source}", [alert("77-o", "77"), alert("77-l", "77", extra={"to": "lucinity"})])
    cases = opened_cases(hub, 4, actor_id="77")
    at_oracle = [
        hub.vendors.oracle.cases[each["external_ids"]["oracle"]] for each in cases if each["connection"] == "oracle"
    ]
    assert ["(customer 77~~cards)" in each["description"] for each in at_oracle] == [False, True]
    assert [each["external_ids"] for each in hub.items("/v1/actors", source_id="77")] == [
        {"lucinity": "77~~cards"},
        {"lucinity": "77"},
    ]


@pytest.mark.parametrize("late", ["number", "payment", "subject"])
def test_a_case_that_stopped_for_want_of_its_customer_goes_on_however_they_were_named(hub, late):
    name = f"wanted-{late}"
    named = {
        "number": {"subjects": [{"account_number": account_number(name)}]},
        "payment": {"transactions": [name]},
        "subject": {},
    }
    body = {"source_id": name, "extra": {"to": "lucinity"}, **named[late]}
    [case_id] = hub.get(f"/v1/alerts/{hub.post('/v1/alerts', body)['id']}")["case_ids"]
    hub.deliveries(record_id=case_id, state="dead")
    customer(hub, name)
    hub.post("/v1/transactions", payment_to(name, name, status="completed"))
    if late == "subject":
        hub.post("/v1/alerts", {**body, "subjects": [{"actor_id": name}]})
    assert [each["id"] for each in opened_cases(hub, actor_id=name)] == [case_id]


@pytest.mark.parametrize("trouble", [400, 500, 503, "unknown status", "another case"])
def test_an_alert_that_oracle_is_not_shown_to_have_added_gets_a_linked_case(hub, trouble):
    name, oracle = f"doubt-{trouble}", hub.vendors.oracle
    oracle.switches.refuse_repeats = True
    hub.post("/v1/alerts", alert(f"{name}-1", name))
    [case] = opened_cases(hub, actor_id=name)
    fault = break_(oracle, "error", path="statusfeedback", status=trouble) if isinstance(trouble, int) else None
    oracle.switches.ignore_case_id = trouble == "another case"
    if trouble == "unknown status":
        oracle.set_status(case["external_ids"]["oracle"], "XYZ")
    second = hub.post("/v1/alerts", alert(f"{name}-2", name))["id"]
    first, linked = opened_cases(hub, 2, actor_id=name)
    if fault:
        fault.times = 0
    assert (first["state"], linked["follows"], linked["alert_ids"]) == ("open", case["id"], [second])
    close_case(hub, case, suspicious=False)
    eventually(lambda: hub.get(f"/v1/cases/{case['id']}")["verdict"])
    assert hub.get(f"/v1/alerts/{second}")["verdict"] is None


def test_a_label_is_not_sent_under_a_customer_whom_the_payment_no_longer_names(hub):
    for name in ("first-payer", "second-payer"):
        customer(hub, name)
        debtor = {"actor_id": name, "account_number": account_number(name)}
        hub.post("/v1/transactions?source=moved", payment_to("x", "1001", debtor=debtor, remittance="urgent"))
        [raised] = eventually(lambda name=name: hub.items("/v1/alerts", actor_id=name))
    before = len(hub.vendors.thredd.labels)
    hub.post(f"/v1/alerts/{raised['id']}/verdicts", {"outcome": "suspicious", "typology": "scam"})
    hub.settle()
    assert len(hub.vendors.thredd.labels) == before
    assert [raised["id"]] in [each["record_ids"] for each in hub.items("/v1/findings", kind="not_sent")]


def test_a_case_whose_id_cannot_be_stored_is_left_for_an_operator_to_settle(hub, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sandbox.oracle_ihub.simulator.reply", lambda *_: reply({"CaseList": [{"CaseId": "CA\x00"}]}))
        [case_id] = hub.get(f"/v1/alerts/{hub.post('/v1/alerts', alert('unstorable'))['id']}")["case_ids"]
        [stopped] = hub.deliveries(record_id=case_id, state="uncertain")
    hub.post(f"/v1/deliveries/{stopped['id']}/settle", {"happened": True, "vendor_id": "CA77777"})
    assert opened_cases(hub, actor_id="customer-of-unstorable")[0]["external_ids"] == {"oracle": "CA77777"}
