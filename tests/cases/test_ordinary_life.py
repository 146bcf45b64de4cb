"""Ordinary life in random orders against a real hub, judged by a model that knows who is who."""

import random
from collections import defaultdict

import pytest

from sandbox.driver import eventually
from tests.cases.life import Life
from tests.support.hubs import BANK_A, route, staged

CODES = {"CCFP": "not_suspicious", "CCTMM": "suspicious"}
ORDERS = 2


def serve(stage):
    bank = {**BANK_A, "bank_codes": ["11", "22"]}
    oracle = stage.connection("oracle_ihub", poll_seconds=0.1)
    stage.vendors.oracle.switches.refuse_repeats = True
    return stage.set_up({"oracle": oracle}, [route("oracle")], institutions={"bank-a": bank}).serve()


@pytest.fixture(scope="module")
def hub(shared_stage):
    return serve(shared_stage)


class Play:
    """One life in one order. It notes each verdict that is given, and which alerts its giver had before them."""

    def __init__(self, hub, life, order):
        self.hub, self.life, self.chance = hub, life, random.Random(order)
        self.ids, self.on_alerts, self.on_cases = {}, defaultdict(set), defaultdict(set)
        self._earlier_cases = set(hub.vendors.oracle.cases)

    def run(self):
        steps = self.life.messages + self.chance.sample(self.life.messages, 10) + ["analyst"] * 14 + ["person"] * 3
        self.chance.shuffle(steps)
        for step in steps:
            if step == "analyst":
                self._analyst_acts()
            elif step == "person":
                self._person_decides()
            else:
                reply = self.hub.post(f"/v1/{step.path}?source={step.source}", step.body)
                self.ids[step.path, step.source, step.body["source_id"]] = reply["id"]
        self.hub.settle()
        return self

    def _oracle_cases(self):
        return sorted(set(self.hub.vendors.oracle.cases) - self._earlier_cases)

    def _set(self, case, code):
        self.hub.vendors.oracle.set_status(case, code)
        if code in CODES:
            for event in list(self.hub.vendors.oracle.events):
                if event["case"] == case:
                    _, source_id, _, source = event["reason"].splitlines()[0].split()
                    self.on_cases[case, ("alerts", source, source_id)].add(CODES[code])

    def _analyst_acts(self):
        self.hub.settle()
        if cases := self._oracle_cases():
            case = self.chance.choice(cases)
            is_closed = self.hub.vendors.oracle.cases[case]["status"] in CODES
            code = self.chance.choice(["INV", "INV", *CODES] if is_closed else list(CODES))
            self._set(case, code)
            if self.chance.random() < 0.7:  # otherwise life goes on before the hub has heard
                self._wait_until_seen([case], code)

    def _wait_until_seen(self, cases, code):
        def is_seen():
            return all(
                each["status_code"] == code
                for each in self.cases().values()
                if each["external_ids"].get("oracle") in cases
            )

        eventually(is_seen, f"the hub to see {code}")

    def _person_decides(self):
        if alerts := sorted(key for key in self.ids if key[0] == "alerts"):
            key, outcome = self.chance.choice(alerts), self.chance.choice(["inconclusive", *CODES.values()])
            self.hub.post(f"/v1/alerts/{self.ids[key]}/verdicts", {"outcome": outcome})
            self.on_alerts[key].add(outcome)

    def cases(self):
        return {each["id"]: each for each in self.hub.items("/v1/cases")}

    def alerts(self):
        return {key: self.hub.get(f"/v1/alerts/{hub_id}") for key, hub_id in self.ids.items() if key[0] == "alerts"}

    def close_everything(self):
        """As suspicious, and anew, until no alert waits in a further case."""
        done = set()
        while cases := [each for each in self._oracle_cases() if each not in done]:
            for code in ("INV", "CCTMM"):
                for case in cases:
                    self._set(case, code)
                self._wait_until_seen(cases, code)
            done.update(cases)
            self.hub.settle()

    def faults(self):
        cases, keys, found = self.cases(), {hub_id: key for key, hub_id in self.ids.items()}, []
        for key, alert in self.alerts().items():
            if len(alert["case_ids"]) != 1:
                found.append(("in no case, or in two", key))
                continue
            case, verdict = cases[alert["case_ids"][0]], alert["verdict"]
            if not set.intersection(*(self.life.owners[keys[each]] for each in case["alert_ids"])):
                found.append(("mixed customers", key))
            names = {f"Example {source} {source_id}" for source, source_id in self.life.owners[key]}
            if (case["subject"] or {}).get("name") not in names:
                found.append(("another's case", key, case["subject"]))
            if verdict:
                on_case = (
                    self.on_cases[case["external_ids"].get("oracle"), key] if verdict["case_id"] == case["id"] else ()
                )
                if verdict["outcome"] not in (self.on_alerts[key] if verdict["alert_id"] else on_case):
                    found.append(("a verdict that nobody gave it", key))
        return found

    def links(self):
        """For each customer, what the hub lists as theirs."""
        return {
            (path, customer): {
                (each["source"], each["source_id"])
                for each in self.hub.items(f"/v1/{path}", actor_id=self.ids[("actors", *customer)])
            }
            for customer in self.life.customers
            for path in ("accounts", "transactions", "alerts")
        }


@pytest.mark.parametrize("order", range(ORDERS))
@pytest.mark.parametrize("seed", range(3))
def test_each_alert_ends_with_its_own_customer_and_their_verdict_in_any_order(hub, seed, order):
    life = Life(seed, f"s{seed}o{order}")
    play = Play(hub, life, seed * ORDERS + order).run()
    eventually(lambda: not hub.items("/v1/deliveries", state="dead"), "stopped deliveries to go on", 20)
    hub.settle()

    assert play.faults() == []
    assert play.links() == {(path, customer): life.of(path, customer) for path, customer in play.links()}

    play.close_everything()
    assert play.faults() == []
    assert {alert["verdict"]["outcome"] for alert in play.alerts().values()} == {"suspicious"}
    assert hub.items("/v1/deliveries", state="uncertain") == []


def test_the_judge_finds_the_faults_of_the_first_release(tmp_path, postgres, first_release):
    with staged(tmp_path, postgres, first_release) as stage:
        stage.vendors.oracle.switches.text_entity_ids = True  # as the release sends them
        faults = Play(serve(stage), Life(0, "old"), 0).run().faults()
    assert {"mixed customers", "another's case"} <= {fault[0] for fault in faults}
