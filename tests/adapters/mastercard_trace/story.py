"""A victim at bank C pays a mule at bank A, who passes the funds on to bank B."""

from datetime import UTC, datetime, timedelta

from hub.domain import Alert
from sandbox.mastercard_trace import Dispersion, Holder, Transfer

BANK_A, BANK_B, BANK_C = "AAAANL2A", "BBBBNL2A", "4711"
VICTIM, MULE, NEXT = "0012345678", "NL00AAAA0000000001", "NL00BBBB0000000002"
PAID_AT = datetime(2025, 3, 1, 9, 30, tzinfo=UTC)
FIRST_PAYMENT = "payment-0000001"


def dispersion(*more_payments, victim_score=None, numbered=True, **more):
    return Dispersion(
        accounts=[
            Holder(account=VICTIM, bank=BANK_C, score=victim_score),
            Holder(account=MULE, bank=BANK_A, score=0.9, name="Ada Example"),
            Holder(account=NEXT, bank=BANK_B, score=0.6, name="Bo Example"),
        ],
        payments=[
            Transfer(source=VICTIM, dest=MULE, value=125_000, time=PAID_AT, txn_id=FIRST_PAYMENT, numbered=numbered),
            Transfer(source=MULE, dest=NEXT, value=120_050, time=PAID_AT + timedelta(minutes=10)),
            *more_payments,
        ],
        **more,
    )


def held(harness, vendor_alert):
    [stored] = [each for each in harness.stored(Alert) if each.record.source_id.split(":")[1] == vendor_alert["id"]]
    return stored


def poll_all(harness):
    return [item for feed in ("accounts", "transactions", "networks") for item in harness.poll(feed)]
