from datetime import UTC, datetime, timedelta

from hub.domain import Alert, Transaction
from sandbox.thredd import connection

OWN = {"name": "Ada Example", "account_number": "NL91ABNA0417164300", "actor_id": "c-1", "account_id": "a-1"}
OTHER = {"name": "Fictional Trading BV", "account_number": "DE89370400440532013000"}
ON_US = {"creditor": OTHER | {"actor_id": "c-2", "account_id": "a-2"}}


def settings_for(url):
    return {name: value for name, value in connection(url).items() if name not in ("adapter", "inbound")}


def ago(**span):
    return datetime.now(UTC).replace(microsecond=0) - timedelta(**span)


def payment(source_id="tx-1", **changes):
    amount = {"value": "1250.10", "currency": "EUR"}
    fields = {"occurred_at": ago(minutes=5), "amount": amount, "debtor": OWN, "creditor": OTHER}
    return Transaction(source_id=source_id, **fields | changes)


def scoring(harness, record):
    stored = harness.store(record)
    return harness.work(harness.service("scoring").transaction, stored, harness.dossier())


def reporting(harness, record):
    return harness.work(harness.service("reporting").send, harness.event(harness.store(record)))


def alerts(harness):
    return [stored.record for stored in harness.stored(Alert)]


def settle(work, result):
    """What the hub does when an operator says that an uncertain call did happen."""
    work.progress.steps[work.progress.in_doubt], work.progress.in_doubt = result, None
