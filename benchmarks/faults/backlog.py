"""What an operator sees through the API. It can excuse an alert that has not arrived, but never prove that one has."""

from collections.abc import Iterator
from typing import Any

from benchmarks.faults.caller import Caller


class Backlog:
    def __init__(self, hub: Caller) -> None:
        self._hub = hub
        self.deliveries = list(hub.deliveries("dead", "uncertain"))

    def count(self, state: str) -> int:
        return sum(delivery["state"] == state for delivery in self.deliveries)

    def is_all_that_is_left(self) -> bool:
        """Whether every other unfinished delivery is held back by one of these, for the same record."""
        held = {(each["connection"], each["record_id"]) for each in self.deliveries if each["record_id"]}
        unfinished = self._hub.deliveries("sending", "pending")
        return all((each["connection"], each["record_id"]) in held for each in unfinished)

    def stuck(self) -> set[tuple[str, str]]:
        return {(each["connection"], name) for each in self.deliveries for name in self._names(each)}

    def _names(self, delivery: dict[str, Any]) -> Iterator[str]:
        yield delivery["id"]
        if delivery["record_type"] in ("alert", "case", "transaction"):
            record = self._hub.get(f"/v1/{delivery['record_type']}s/{delivery['record_id']}")
            yield record["source_id"]
            for alert_id in record.get("alert_ids", ()):
                yield self._hub.get(f"/v1/alerts/{alert_id}")["source_id"]
