"""A case opens whatever is wrong with the records beside its subject, and says what it went without."""

import pytest

from hub.domain import Account, Actor
from hub.sdk import Finding, MissingField, Refused, Unavailable
from sandbox.faults import Fault
from tests.adapters.lucinity.story import account, actor, alert, customer, opening, payment, send

WITH_BO = [{"actor_id": "ada"}, {"role": "related", "actor_id": "bo"}]


@pytest.fixture
def hub(connect):
    return connect(defaults={"transaction_status": "completed"})


@pytest.fixture(autouse=True)
def records(hub):
    customer(hub)
    hub.store(actor(source_id="bo"))
    hub.store(payment())


def left_out(hub, vendor, case_id):
    """As the analyst and the operator are both told."""
    [finding] = [item for item in hub.items if isinstance(item, Finding)]
    said = vendor.casework.cases[case_id]["metadata"]["left_out"]
    assert (finding.kind, finding.details["left_out"]) == ("left_out_of_case", [said])
    return said


@pytest.mark.parametrize(
    ("record", "named", "why"),
    [
        (payment(amount={"value": "5", "currency": "GBP"}), "transaction tx-1", "rates.GBP"),
        (payment(debtor={"account_id": "acc-9"}), "transaction tx-1", "debtor.actor_id"),
        (actor(source_id="bo", kind=None), "actor bo", "defaults.actor_kind"),
        (actor(source_id="bo", extra={"lucinity": {"subTyp": []}}), "actor bo", "unknown field"),
        (account(extra={"lucinity": {"loan": 7}}), "account acc-1", "loan"),
    ],
)
def test_a_record_that_cannot_be_mapped(hub, vendor, record, named, why):
    stored = hub.store(record)
    said = left_out(hub, vendor, opening(hub, alert(subjects=WITH_BO)).run())
    [observation] = vendor.casework.observations.values()
    assert said.startswith(named)
    assert why in said
    assert (observation["customData"]["leftOut"], hub.records[stored.id].sent_version) == (said, None)


def test_a_payment_that_is_left_out_is_described(hub, vendor):
    hub.store(payment(source_id="tx-2", amount={"value": "5.00", "currency": "GBP"}))
    opening(hub, alert(transactions=["tx-1", "tx-2"])).run()
    [told] = [each["customData"] for each in vendor.casework.observations.values()]
    assert (told["transactionIds"], told["otherTransactionIds"]) == ("tx-1", "tx-2")
    assert told["otherTransactions"].startswith("tx-2: 5.00 GBP at 2026-03-01T09:30:00+01:00 from Ada Example")


@pytest.mark.parametrize(("path", "named"), [("/transactions", "transaction tx-1"), ("/acc-1/actors", "account acc-1")])
def test_a_record_that_lucinity_refuses(hub, vendor, path, named):
    vendor.faults.active.append(Fault(kind="error", path=path, status=422))
    said = left_out(hub, vendor, opening(hub).run())
    assert said.startswith(named)
    assert said.endswith("Lucinity refused it with HTTP 422)")


def test_an_outage_leaves_nothing_out(hub, vendor):
    vendor.faults.active.append(Fault(kind="error", path="/transactions", times=1))
    work = opening(hub)
    with pytest.raises(Unavailable):
        work.run()
    assert "left_out" not in vendor.casework.cases[work.run()]["metadata"]
    assert (hub.items, hub.stored(Account)[0].sent_version) == ([], 1)


def test_an_alerts_misspelt_extra_field(hub, vendor):
    said = left_out(hub, vendor, opening(hub, alert(extra={"lucinity": {"priorty": "high"}})).run())
    assert "priorty: unknown field" in said


def test_a_payment_that_lucinity_has_lost_is_sent_again(hub, vendor):
    send(hub, payment())
    vendor.data.transactions.clear()
    opening(hub).run()
    assert (list(vendor.data.transactions), hub.items) == (["tx-1"], [])


@pytest.mark.parametrize("lost", ["transaction tx-1", "actor bo"])
def test_a_lost_record_is_still_named_by_a_later_attempt(hub, vendor, lost):
    send(hub, payment())
    send(hub, actor(source_id="bo"))
    (vendor.data.actors if lost == "actor bo" else vendor.data.transactions).clear()
    vendor.faults.active.append(Fault(kind="error", path="/transactions", status=400))
    vendor.faults.active.append(Fault(kind="error", path="/cases", times=1))
    work = opening(hub, alert(subjects=WITH_BO))
    with pytest.raises(Unavailable):
        work.run()
    assert left_out(hub, vendor, work.run()).startswith(lost)


def test_an_imperfect_subject_stops_the_case_unless_lucinity_has_it(hub, vendor):
    hub.store(actor(kind=None))
    work = opening(hub)
    with pytest.raises(MissingField, match="defaults.actor_kind"):
        work.run()
    vendor.data.actors["ada"] = {"id": "ada"}
    assert vendor.casework.cases[work.run()]["focal_actor_id"] == "ada"
    assert [each.sent_version for each in hub.stored(Actor)] == [None, None]


def test_a_refused_observation_still_stops_the_case(hub, vendor):
    vendor.faults.active.append(Fault(kind="error", path="/observations", status=422))
    with pytest.raises(Refused):
        opening(hub).run()
    assert not vendor.casework.cases


def test_an_unknown_account_belongs_to_the_one_owner_that_its_payments_name(hub, vendor):
    for name in ("ada", "bo"):
        hub.store(payment(source_id=name, debtor={"actor_id": name, "account_id": "acc-9"}))
    about = {"subjects": [{"account_id": "acc-9"}]}
    case_id = opening(hub, alert(**about, transactions=["tx-1", "bo"])).run()
    assert vendor.casework.cases[case_id]["focal_actor_id"] == "bo"
    with pytest.raises(MissingField, match="subjects.actor_id"):
        opening(hub, alert(**about, transactions=["ada", "bo"])).run()


@pytest.mark.parametrize("other", ["bo", "never-seen"])
def test_an_account_goes_with_the_holders_that_lucinity_has(hub, vendor, other):
    vendor.data.checks_holders = True
    hub.store(actor(source_id="bo", kind=None))
    stored = hub.store(account(holders=[{"actor_id": "ada"}, {"actor_id": other}]))
    said = vendor.casework.cases[opening(hub).run()]["metadata"]["left_out"]
    [sent] = vendor.data.statements["holders"]["acc-1"]
    assert ([each["id"] for each in sent["actors"]], hub.records[stored.id].sent_version) == (["ada"], None)
    assert f"account acc-1 (without the holders that Lucinity lacks: {other})" in said
