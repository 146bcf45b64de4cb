"""A small bank's ordinary life, and who is who in it. This shares no code with the hub.

Two sources use the same ids for different customers, accounts and payments. One account is joint, and two have the same
number at different banks. Some records come wrong first and are corrected.
"""

import random
from dataclasses import dataclass, field

SOURCES = ("core", "cards")
BANKS = {"core": "11", "cards": "22"}
WRONG, RIGHT = "2026-03-01T00:00:00Z", "2026-03-02T00:00:00Z"


@dataclass(frozen=True)
class Message:
    path: str
    source: str
    body: dict = field(hash=False)


@dataclass
class Life:
    """The same seed gives the same life. `tag` starts each id, so that several can be played against one hub."""

    seed: int
    tag: str
    messages: list[Message] = field(default_factory=list)
    owners: dict = field(default_factory=dict)
    """For each account, payment and alert, as (path, source, id), the customers whose it really is."""

    def __post_init__(self):
        self._chance = random.Random(self.seed)
        self.customers = [(source, f"{self.tag}-{number}") for source in SOURCES for number in range(3)]
        self._accounts, self._payments = {}, {}
        for source, source_id in self.customers:
            self._send(
                "actors", source, {"source_id": source_id, "kind": "person", "name": f"Example {source} {source_id}"}
            )
        for source in SOURCES:
            for number in range(4):
                self._add_account(source, number)
        for source in SOURCES:
            for number in range(3):
                self._add_payment(source, f"{self.tag}-{number}")
        for source in SOURCES:
            for number in range(8):
                self._add_alert(source, f"{self.tag}-{number}")

    def _send(self, path, source, body, wrong=None):
        if wrong and self._chance.random() < 0.3:
            self.messages.append(Message(path, source, {**body, **wrong, "source_updated_at": WRONG}))
        self.messages.append(Message(path, source, {**body, "source_updated_at": RIGHT}))

    def _add_account(self, source, number):
        holders = [f"{self.tag}-{each}" for each in ([number] if number < 3 else [0, 1])]
        digits = f"{int.from_bytes(self.tag.encode()) % 10**7:07}{number}"
        account = {
            "source_id": f"{self.tag}-{number}",
            "account_number": f"NL00BANK{BANKS[source]}{digits}",
            "other_numbers": [digits],
            "bank_code": BANKS[source],
            "holders": [
                {"actor_id": each, "role": role} for each, role in zip(holders, ["owner", "joint_owner"], strict=False)
            ],
        }
        self._send("accounts", source, account, {"holders": [{"actor_id": f"{self.tag}-{(number + 2) % 3}"}]})
        self._accounts[source, account["source_id"]] = account
        self.owners["accounts", source, account["source_id"]] = {(source, each) for each in holders}

    def _an_account(self, source):
        """How `source` names it, at which bank, and whose it is. An id is good only within the source."""
        way = self._chance.choice(["id", "iban", "number"])
        key = self._chance.choice([each for each in self._accounts if way != "id" or each[0] == source])
        account = self._accounts[key]
        named = {
            "id": {"account_id": account["source_id"]},
            "iban": {"account_number": account["account_number"].lower()},
            "number": {"account_number": account["other_numbers"][0]},
        }[way]
        return named, account["bank_code"] if way == "number" else None, self.owners[("accounts", *key)]

    def _add_payment(self, source, source_id):
        def sides():
            named, bank, owners = self._an_account(source)
            return {"debtor": named, "agents": [{"role": "debtor_agent", "bank_code": bank}] if bank else []}, owners

        (right, owners), (wrong, _) = sides(), sides()
        payment = {"source_id": source_id, "occurred_at": WRONG, "amount": {"value": "10.00", "currency": "EUR"}}
        self._send("transactions", source, {**payment, **right, "creditor": {"name": "Fictional Shop"}}, wrong)
        self.owners["transactions", source, source_id] = owners

    def _about(self, source):
        way = self._chance.choice(["customer", "account", "account", "payment"])
        if way == "customer":
            customer = self._chance.choice([each for each in self.customers if each[0] == source])
            return {"subjects": [{"actor_id": customer[1]}], "transactions": []}, {customer}
        if way == "account":
            named, bank, owners = self._an_account(source)
            return {"subjects": [{**named, "bank": bank}], "transactions": []}, owners
        key = self._chance.choice([each for each in self.owners if each[:2] == ("transactions", source)])
        return {"subjects": [], "transactions": [key[2]]}, self.owners[key]

    def _add_alert(self, source, source_id):
        (right, owners), (wrong, _) = self._about(source), self._about(source)
        self._send("alerts", source, {"source_id": source_id, "score": 0.9, **right}, wrong)
        self.owners["alerts", source, source_id] = owners

    def of(self, path, customer):
        return {key[1:] for key, owners in self.owners.items() if key[0] == path and customer in owners}
