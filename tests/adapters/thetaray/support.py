from base64 import b64encode
from dataclasses import replace
from datetime import UTC, datetime

import httpx

from hub.domain import Actor, Transaction
from sandbox.faults import Fault

IBAN = "NL91ABNA0417164300"


def payment(source_id="tx-1", amount="120.50", creditor="Fictional Trading BV", **more):
    fields = {
        "source_id": source_id,
        "occurred_at": datetime(2026, 3, 1, 23, 30, tzinfo=UTC),
        "amount": {"value": amount, "currency": "EUR"},
        "debtor": {"name": "Ada Example", "account_number": IBAN},
        "creditor": {"name": creditor},
    }
    return Transaction.model_validate(fields | more)


def customer(source_id="7", name="Ada Example", **more):
    fields = {"source_id": source_id, "kind": "person", "name": name, "addresses": [{"city": "Utrecht"}]}
    return Actor.model_validate(fields | more)


def ask(harness, record, service="screening"):
    screener, stored = harness.service(service), harness.store(record)
    check = screener.actor if isinstance(record, Actor) else screener.transaction
    return harness.work(check, stored, harness.dossier())


def batch(harness, service, records):
    events = [harness.event(harness.store(record)) for record in records]
    return events, harness.work(harness.service(service).send, events)


def update(harness, service, record):
    """Sends an update of a record that the service has had, and returns why it was left out, if it was."""
    event = replace(harness.event(harness.store(record), "updated"), is_follow_up=True)
    return harness.work(harness.service(service).send, [event]).run().get(event.id)


def play(url, control, /, **arguments):
    """Use one of the simulator's controls, and return the message that it made, if any."""
    answer = httpx.post(f"{url}/_sim/{control}", json=arguments).raise_for_status().json()
    return answer and answer.get("message")


def lose_reply(sim, path):
    sim.faults.active.append(Fault(kind="lose_reply", path=path, times=1))


def of_type(items, kind):
    return [item for item in items if isinstance(item, kind)]


def encoded(content):
    return b64encode(content).decode()
