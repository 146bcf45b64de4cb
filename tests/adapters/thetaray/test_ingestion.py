import pytest

from hub.domain import Account
from hub.sdk import MissingField, NotSent, Uncertain
from sandbox.faults import Fault
from tests.adapters.thetaray.support import IBAN, batch, customer, lose_reply, payment, update

BY_ACCOUNT = {
    "transaction_id": "source_id",
    "amount": "amount.value",
    "currency": "amount.currency",
    "date": {"path": "occurred_at", "format": "%Y%m%d"},
    "account_id": "leg.account_id",
    "type": {"path": "leg.direction", "values": {"inbound": "credit", "outbound": "debit"}},
    "channel": {"path": "channel", "default": "unknown"},
    "product": {"path": "extra.product", "required": True},
}


def test_each_record_goes_to_its_connector_as_text(harness, sim):
    assert batch(harness, "ingestion", [payment(), customer("007")])[1].run() == {}
    assert sim.gateway.rows["customers"] == [{"customer_id": "007", "name": "Ada Example"}]
    [row] = sim.gateway.rows["transactions"]
    assert (row["amount"], row["date"], row["creditor_account"]) == ("120.50", "2026-03-02 00:30:00", None)


def test_a_layout_by_account_gives_an_on_us_payment_two_rows(connect, sim):
    harness = connect(ingestion={"connectors": {"transactions": {"fields": BY_ACCOUNT}}})
    harness.store(Account(source_id="acc-1", account_number=IBAN))
    on_us = payment(extra={"product": "P"}).model_copy(
        update={"creditor": payment(debtor={"account_id": "acc-2"}).debtor}
    )
    events, work = batch(harness, "ingestion", [on_us, payment("tx-2"), payment("tx-3", debtor={})])
    left_out = work.run()
    rows = [(row["account_id"], row["type"], row["date"], row["channel"]) for row in sim.gateway.rows["transactions"]]
    assert rows == [("acc-1", "debit", "20260302", "unknown"), ("acc-2", "credit", "20260302", "unknown")]
    assert all(isinstance(error, MissingField) for error in left_out.values())
    assert "extra.product" in str(left_out[events[1].id]) and "direction" in str(left_out[events[2].id])


def test_a_row_that_thetaray_refuses_falls_alone(harness, sim):
    events, work = batch(harness, "ingestion", [customer(str(n), None if n == 5 else "Ada") for n in range(8)])
    assert list(work.run()) == [events[5].id]
    assert [row["customer_id"] for row in sim.gateway.rows["customers"]] == list("0123467")


def test_a_lost_reply_is_not_repeated_and_an_expired_token_repeats_nothing(harness, sim):
    lose_reply(sim, "transactions")
    _, work = batch(harness, "ingestion", [payment(), customer()])
    for _ in range(2):
        with pytest.raises(Uncertain):
            work.run()
    work.progress.steps[work.progress.in_doubt], work.progress.in_doubt = None, None
    sim.expire_tokens()
    assert work.run() == {}
    assert (len(sim.gateway.rows["transactions"]), len(sim.gateway.rows["customers"])) == (1, 1)


def test_a_refused_connector_does_not_fail_the_rows_of_another(harness, sim):
    sim.faults.active.append(Fault(kind="error", status=403, path="customers"))
    events, work = batch(harness, "ingestion", [payment(), customer()])
    assert (list(work.run()), len(sim.gateway.rows["transactions"])) == ([events[1].id], 1)


def test_an_update_adds_a_customers_row_but_not_a_payments(harness, sim):
    batch(harness, "ingestion", [payment(), customer()])[1].run()
    assert isinstance(update(harness, "ingestion", payment(status="returned")), NotSent)
    assert update(harness, "ingestion", customer(name="Ada Sample")) is None
    assert (len(sim.gateway.rows["transactions"]), len(sim.gateway.rows["customers"])) == (1, 2)


def test_a_site_whose_dataset_replaces_rows_can_have_the_updates(connect, sim):
    assert update(connect(ingestion={"resend_updated_payments": True}), "ingestion", payment()) is None
    assert len(sim.gateway.rows["transactions"]) == 1
