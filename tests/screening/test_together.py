"""Requests that share a transaction share nothing else."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from sandbox.driver import eventually
from tests.screening.support import SCAM_SCORE, payment, sanctions_requests, scam_requests, screen, statuses

PATH = "/v1/screenings/transactions?policy=both"
CUSTOMERS = {f"together-{number}": f"{name} Example" for number, name in enumerate(["Ada", "Bo", "Cy", "Di", "Ed"])}
MESSAGES = """
    SELECT message_id FROM transactions WHERE id = %(id)s
    UNION SELECT message_id FROM screenings WHERE record_id = %(id)s
    UNION SELECT message_id FROM deliveries WHERE record_id = %(id)s
    UNION SELECT message_id FROM events WHERE record_id = %(id)s
"""
WAITING = "SELECT 1 FROM pg_locks WHERE relation = 'transactions'::regclass AND NOT granted"
LEASES = """
    SELECT connection, lease_until FROM deliveries JOIN screenings USING (record_id)
    WHERE source_id = %s AND lease IS NOT NULL
"""


def payment_by(customer, **more):
    """Only the stored account says whose it is, so a vendor learns the customer from the dossier."""
    return payment(debtor={"account_id": f"account-{customer}", "name": CUSTOMERS[customer]}, **more)


@pytest.mark.parametrize("with_conflict", [False, True], ids=["whole", "with a conflict"])
def test_payments_sent_at_once_each_get_their_own(hub, with_conflict):
    hub.post("/v1/actors", [{"source_id": each, "name": f"{name} Senior"} for each, name in CUSTOMERS.items()])
    numbers = {each: f"1234567{place}" for place, each in enumerate(CUSTOMERS)}
    for each, number in numbers.items():
        account = {"source_id": f"account-{each}", "account_number": number, "holders": [{"actor_id": each}]}
        hub.post("/v1/accounts", account)
    first = screen(hub, known := payment(), "both")
    plans = [(customer, bad, scam) for bad in (False, True) for scam in (False, True) for customer in CUSTOMERS]
    records = [
        payment_by(customer, sanctioned=bad, scam=scam, amount=f"{100 + place}.00")
        for place, (customer, bad, scam) in enumerate(plans)
    ]
    repeat = known | {"remittance": "Other"} if with_conflict else known
    sent = [*records[:10], repeat, *records[10:]]

    with ThreadPoolExecutor(len(sent)) as pool:
        replies = list(pool.map(lambda record: hub.api.post(PATH, json=record), sent))

    assert replies.pop(10).status_code == (409 if with_conflict else 200)
    assert screen(hub, known, "both") == first
    assert (len(sanctions_requests(hub, known)), len(scam_requests(hub, known))) == (1, 1)
    for (customer, *hits), record, reply in zip(plans, records, replies, strict=True):
        assert reply.is_success, reply.text
        screening = reply.json()
        assert screening["source_id"] == record["source_id"]
        assert screening["decision"] == ("hold" if any(hits) else "release")
        assert statuses(screening) == ["hit" if hit else "clean" for hit in hits]
        alerts = [hub.get(f"/v1/alerts/{alert_id}") for alert_id in screening["alert_ids"]]
        assert [alert["transactions"] for alert in alerts] == [[record["source_id"]]] * sum(hits)

        (message,) = hub.sql(MESSAGES, {"id": screening["record_id"]})
        assert json.loads(hub.get(f"/v1/messages/{message.message_id}")["body"]) == record

        (request_id,), (scored,) = sanctions_requests(hub, record), scam_requests(hub, record)
        checked = json.dumps(hub.vendors.thetaray.screening.requests[request_id], default=str)
        assert [name for name in CUSTOMERS.values() if name in checked] == [CUSTOMERS[customer]]
        assert (scored["customerId"], scored["customerName"]) == (customer, f"{CUSTOMERS[customer]} Senior")
        assert scored["accountId"] == numbers[customer]
        assert hub.sql(LEASES, [record["source_id"]]) == []


def test_time_spent_waiting_for_a_lock_does_not_shorten_the_lease(hub, trouble):
    """A worker could otherwise take the delivery while the API still believes that the call is its own to make."""
    trouble.cause(SCAM_SCORE, record := payment(), "late")
    with ThreadPoolExecutor(1) as pool:
        try:
            with psycopg.connect(hub.database_url) as db:
                db.execute("LOCK TABLE transactions IN SHARE MODE")
                reply = pool.submit(screen, hub, record, "both")
                eventually(lambda: hub.sql(WAITING), "the request to wait")
                unlocked_at = datetime.now(UTC)
            eventually(lambda: scam_requests(hub, record), "the call")
            leases = dict(hub.sql(LEASES, [record["source_id"]]))
        finally:
            trouble.lift(record)

    assert leases["scam"] >= unlocked_at + timedelta(seconds=10)
    assert reply.result()["decision"] == "release"
