"""Which payment a status report or a recall speaks of."""

import pytest

from hub.domain import Transaction
from hub.intake.payment_matching import speaks_of
from hub.sdk import PaymentUpdate

SUM = {"amount": {"value": "12.50", "currency": "EUR"}, "value_date": "2026-03-01"}
PACS8, PACS9, UETR = {"message_type": "pacs.008.001.08"}, {"message_type": "pacs.009.001.08"}, {"uetr": "abc"}


def ids(**given):
    return {"references": {f"{name}_id": value for name, value in given.items()}}


CASES = {
    "a whole message": (ids(message="M"), ids(message="M", end_to_end="E"), True),
    "a message id reused by another type": (ids(message="M") | PACS9, ids(message="M") | PACS8, False),
    "one payment of a message": (ids(message="M", transaction="T"), ids(message="M", transaction="T"), True),
    "another of that message": (ids(message="M", end_to_end="E"), ids(message="M", end_to_end="F"), False),
    "one that lacks the id named": (ids(message="M", end_to_end="E"), ids(message="M", transaction="T"), False),
    "a UETR in any letter case": ({"uetr": "ABC"} | ids(message="M") | PACS8, UETR, True),
    "the same UETR in another message": (UETR | ids(message="M"), UETR | ids(message="N"), False),
    "an MT103 reported on as a pacs.008": (UETR | PACS8, UETR | {"message_type": "MT103"}, True),
    "the payment's cover": (UETR, UETR | PACS9 | {"underlying": {}}, False),
    "the cover, by its type": (UETR | PACS9, UETR | PACS9 | {"underlying": {}}, True),
    "the payment, for news of its cover": (UETR | PACS9, UETR, False),
    "the payment's return": (UETR | PACS8, UETR | {"kind": "return", "message_type": "MT103"}, False),
    "the payment's statement entry": (UETR | PACS8, UETR | {"message_type": "camt.053.001.08"}, False),
    "a bare end-to-end id": (ids(end_to_end="RENT"), ids(end_to_end="RENT"), False),
    "with its amount and day": (ids(end_to_end="RENT") | SUM, ids(end_to_end="RENT"), True),
    "a month later": (ids(end_to_end="RENT") | SUM | {"value_date": "2026-04-01"}, ids(end_to_end="RENT"), False),
    "with a second id": (ids(end_to_end="E", transaction="T"), ids(end_to_end="E", transaction="T"), True),
    "a payment with no references": (UETR | ids(message="M") | SUM, {}, False),
}


@pytest.mark.parametrize(("named", "own", "expected"), CASES.values(), ids=CASES)
def test_only_a_sound_match_counts(named, own, expected):
    update = PaymentUpdate.model_validate({"change": {"source_id": "news", "status": "rejected"}, **named})
    payment = Transaction.model_validate({"source_id": "tx", "occurred_at": "2026-03-01T09:30:00Z", **SUM, **own})

    assert speaks_of(update, payment) is expected
