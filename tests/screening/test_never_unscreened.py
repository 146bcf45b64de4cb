"""A listed name anywhere in a payment, and then repeats, edits, verdicts and callbacks in a random order.

The judge knows only what the simulators were sent and which verdicts were given.
"""

import copy
import json
import random
import re

import pytest

from tests.screening.support import current, decide_alert, payment, play, screen, thetaray_calls_back

LISTED = re.compile(r"Sanctioned [A-Z][a-z]+")
PARTIES = ["debtor", "creditor", "ultimate_debtor", "ultimate_creditor", "initiating_party"]
IN_A_PARTY = [
    "name",
    "other_lines",
    "birth_place",
    "address.city",
    "address.lines",
    "documents",
    "actor_id",
    "account_id",
]
PLACES = [
    *(f"{outer}{party}.{field}" for outer in ("", "underlying.") for party in PARTIES for field in IN_A_PARTY),
    *("remittance", "purpose", "instructions", "underlying.remittance", "references.end_to_end_id", "agents") * 4,
]


class Life:
    def __init__(self, hub, seed):
        self.hub, self.random = hub, random.Random(seed)
        self.policy = self.random.choice(["either", "either", "lucinity", "everyone"])
        self.record = self.clean = payment()
        self.listed, self.cleared, self.is_blocked, self.late = set(), set(), False, []

    def with_a_listed_name(self):
        name = "Sanctioned " + "".join(self.random.choices("abcdefghijklmnop", k=10)).title()
        *outer, field = self.random.choice(PLACES).split(".")
        holder = record = copy.deepcopy(self.clean)
        if outer[:1] == ["underlying"]:
            record["underlying"] = {"debtor": {"name": "Far Payer"}, "creditor": {"name": "Far Payee"}}
        for part in outer:
            holder = holder.setdefault(part, {})
        holder[field] = self._value(field, name)
        is_reference = field in ("actor_id", "account_id")
        if is_reference and self.random.random() < 0.5:
            holder.pop("name", None)
        if holder.get("name") or self.random.random() < 0.5:
            self.arrive()
        self.record, self.listed = record, {name}

    def _value(self, field, name):
        if field in ("actor_id", "account_id"):
            key = name.split()[1]
            self.late += [("actors", {"source_id": key, "name": name})]
            self.late += [("accounts", {"source_id": key, "holders": [{"actor_id": key}]})]
            return key
        shapes = {"documents": [{"number": name}], "agents": [{"role": "intermediary_agent", "name": name}]}
        return shapes.get(field, [name] if field.endswith("lines") else name)

    def arrive(self):
        while self.late:
            path, record = self.late.pop()
            self.hub.post(f"/v1/{path}", record)

    def requests(self):
        """What each vendor was sent of this payment, by the id under which its analyst decides."""
        vendors = self.hub.vendors
        every = {**vendors.thetaray.screening.requests, **vendors.lucinity.data.transactions}
        return {key: json.dumps(body, default=str) for key, body in every.items() if self.record["source_id"] in key}

    def hits(self):
        return sorted(key for key, text in self.requests().items() if LISTED.search(text))

    def edit(self):
        if self.random.random() < 0.6:
            self.with_a_listed_name()
        else:
            self.record, self.listed = self.clean, set()
        self.hub.post("/v1/transactions", self.record)

    def progress(self):
        self.hub.post("/v1/transactions", self.record | {"status": self.random.choice(["pending", "completed"])})

    def repeat(self):
        record = self.random.choice([self.record, self.clean])
        reply = self.hub.api.post(f"/v1/screenings/transactions?policy={self.policy}", json=record)
        assert reply.status_code == 409 or record == self.record or reply.json()["decision"] == "block"

    def verdict(self):
        if alert_ids := current(self.hub, self.screening)["alert_ids"]:
            alert = self.hub.get(f"/v1/alerts/{self.random.choice(alert_ids)}")
            decide_alert(self.hub, alert["id"], "not_suspicious")
            self.cleared.add(alert["extra"].get("request_id") or alert["extra"]["leg"])

    def callback(self):
        self.hub.settle()
        if not (hits := self.hits()):
            return
        key, blocks = self.random.choice(hits), self.random.random() < 0.1
        if key.startswith("hub"):
            play(
                self.hub,
                "thetaray",
                "screening/decide",
                {"request_id": key, "decision": "block" if blocks else "approve"},
            )
        else:
            play(self.hub, "lucinity", "decide", {"transaction_id": key, "decision": "Block" if blocks else "Release"})
        self.cleared.add(key)
        self.is_blocked |= blocks

    def judge(self):
        decision = current(self.hub, self.screening)["decision"]
        if decision == "release":
            read = {name for text in self.requests().values() for name in LISTED.findall(text)}
            assert self.listed <= read
            assert set(self.hits()) <= self.cleared
        assert decision == "block" or not self.is_blocked
        return decision


@pytest.mark.parametrize("seed", range(40))
def test_no_release_stands_while_a_listed_name_is_unread_or_a_hit_undecided(hub, seed):
    thetaray_calls_back(hub, "sanctions")
    play(hub, "lucinity", "callback", {"url": f"{hub.url}/v1/inbound/lucinity/events"})
    life = Life(hub, seed)
    if seed % 4:
        life.with_a_listed_name()
    life.screening = screen(hub, life.record, life.policy)
    assert (life.screening["decision"] == "release") == (not life.listed)

    for _ in range(8):
        life.random.choice([life.edit, life.progress, life.repeat, life.arrive, life.verdict, life.callback])()
        life.judge()

    life.record, life.listed = life.clean, set()
    hub.post("/v1/transactions", life.record)
    hub.settle()
    for alert_id in current(hub, life.screening)["alert_ids"]:
        decide_alert(hub, alert_id, "not_suspicious")
    assert current(hub, life.screening)["decision"] == ("block" if life.is_blocked else "release")
