import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.domain import StatusChange, Transaction

CHANGES = [
    StatusChange(source_id="m-9", status="pending"),
    StatusChange(source_id="m-2", status="completed", at="2026-03-02T09:00:00Z"),
    StatusChange(source_id="m-1", status="returned", at="2026-03-03T09:00:00Z"),
    StatusChange(source_id="m-3", code="ODD", at="2026-03-04T09:00:00Z"),
]


def payment(value="10", **fields):
    amount = {"value": value, "currency": "EUR"}
    return Transaction(source_id="tx-1", occurred_at="2026-03-01T09:00:00Z", amount=amount, **fields)


def test_an_amount_cannot_be_negative():
    with pytest.raises(ValueError, match="swap the debtor and the creditor"):
        payment("-0.01")


@given(st.permutations(CHANGES * 2))
def test_the_latest_known_status_stands_in_any_order_of_arrival(arrivals):
    held = payment()
    for change in arrivals:
        held = held.changed(change)
    assert (held.status, list(held.status_changes)) == ("returned", CHANGES)


def test_importing_a_payment_again_does_not_undo_its_return():
    assert payment(status="completed").keeping(payment().changed(CHANGES[2])).status == "returned"


def test_a_wrong_iban_is_a_warning_given_once():
    held = payment(debtor={"account_number": "NL00ABNA0417164300"}, creditor={"account_number": "NL91ABNA0417164300"})
    assert held.with_warnings().with_warnings().warnings == ("debtor.account_number: the IBAN check digits are wrong",)


def test_the_first_agent_of_a_role_is_the_nearest_in_the_chain():
    held = payment(agents=[{"role": "intermediary_agent", "name": name} for name in ("First", "Second")])
    assert (held.agent("intermediary_agent").name, held.agent("debtor_agent")) == ("First", None)
