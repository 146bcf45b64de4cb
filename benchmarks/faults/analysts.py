"""Analysts who close every case, half of them as suspicious, so that a verdict on the wrong alert shows."""

import hmac
import random
import threading

from benchmarks.faults.caller import Caller
from hub.domain import dump_json
from sandbox.lucinity import SIGNATURE_HEADER, WEBHOOK_SECRET
from sandbox.vendors import Vendors

ORACLE_CODES = {"suspicious": "CCTMM", "not_suspicious": "CCFP"}
LUCINITY_RESOLUTIONS = {"suspicious": "Suspicious", "not_suspicious": "Not suspicious"}


class Analysts:
    def __init__(self, vendors: Vendors, hub: Caller, seed: int, muddled: threading.Event) -> None:
        self._vendors, self._hub, self._seed, self._muddled = vendors, hub, seed, muddled
        self._events_sent = 0

    def work_in_oracle(self, _: int) -> None:
        for case in list(self._vendors.oracle.cases.values()):
            if case["status"] == "NW":
                self._vendors.oracle.set_status(case["id"], "INV")
            elif case["status"] == "INV":
                self._vendors.oracle.set_status(case["id"], ORACLE_CODES[self._outcomes(case["id"])[0]])

    def work_in_lucinity(self, _: int) -> None:
        """While callbacks are muddled, they come backwards and twice, so a corrected closure follows its correction."""
        lucinity, is_muddled = self._vendors.lucinity, self._muddled.is_set()
        for case in list(lucinity.casework.cases.values()):
            if case["status"] == "open":
                right, wrong = self._outcomes(case["id"])
                for outcome in (wrong, right) if is_muddled else (right,):
                    lucinity.casework.close(case["id"], LUCINITY_RESOLUTIONS[outcome])
        events = lucinity.webhooks.events[self._events_sent :]
        self._events_sent += len(events)
        for event in events[::-1] * 2 if is_muddled else events:
            signature = hmac.new(WEBHOOK_SECRET.encode(), dump_json(event), "sha256").hexdigest()
            self._hub.post("/v1/inbound/lucinity/events", event, {SIGNATURE_HEADER: signature})

    def _outcomes(self, case_id: str) -> list[str]:
        """The case's own, and then the other."""
        return random.Random(f"{self._seed} {case_id}").sample(list(ORACLE_CODES), 2)
