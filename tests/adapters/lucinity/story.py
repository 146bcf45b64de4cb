"""Ada, her account and one payment, for the tests to vary."""

from hub.domain import Account, Actor, Alert, Transaction

IBAN = "NL91ABNA0417164300"
ON_US = {"name": "Bo Example", "actor_id": "bo", "account_id": "acc-2"}


def actor(**changes):
    return Actor.model_validate({"source_id": "ada", "kind": "person", "name": "Ada Example"} | changes)


def account(**changes):
    fields = {"source_id": "acc-1", "kind": "current", "account_number": IBAN, "holders": [{"actor_id": "ada"}]}
    return Account.model_validate(fields | changes)


def payment(**changes):
    fields = {
        "source_id": "tx-1",
        "occurred_at": "2026-03-01T09:30:00+01:00",
        "amount": {"value": "1250.10", "currency": "EUR"},
        "debtor": {"name": "Ada Example", "account_number": IBAN},
        "creditor": {"name": "Fictional Trading BV", "account_number": "0012345"},
    }
    return Transaction.model_validate(fields | changes)


def alert(**changes):
    fields = {"source_id": "a-1", "score": 0.9, "subjects": [{"account_number": IBAN}], "transactions": ["tx-1"]}
    return Alert.model_validate(fields | changes)


def customer(hub):
    hub.store(actor())
    hub.store(account())


def opening(hub, *alerts):
    file = hub.case_file([hub.store(each, "monitoring") for each in alerts or [alert()]])
    return hub.work(hub.service("cases").open, file)


def send(hub, record):
    return hub.work(hub.service("records").send, hub.event(hub.store(record))).run()


def screening(hub, record):
    return hub.work(hub.service("screening").transaction, hub.store(record), hub.dossier())
