"""Alerts that arrive by the Kafka protocol. Each is owed once the broker has it."""

from typing import Any

from benchmarks.brokers import MockCluster, Topics
from benchmarks.faults.configuration import SCORES
from benchmarks.faults.sources import Owed, Promises
from hub.domain import dump_json

_TOPIC, _PARTITIONS, _ALERTS = "alerts", 4, 4
_TITLES = ("Version 1", "Version 2", "Version 3")


class Topic:
    def __init__(self, broker: MockCluster) -> None:
        broker.create(_TOPIC, _PARTITIONS)
        self._topics = Topics(broker.address, **{"enable.idempotence": True})
        self.connection: dict[str, Any] = {
            "adapter": "kafka",
            "institution": "bank-a",
            "brokers": [broker.address],
            "consume": {"alerts": {"topic": _TOPIC, "type": "alert"}},
        }

    def publish(self, promises: Promises, number: int) -> None:
        """All but the one for Oracle come in three versions, so that a batch that is read twice would show."""
        for place in range(_ALERTS):
            name, manager = f"topic-{number}-{place}", None if place else "oracle_ihub"
            titles, subject = _TITLES[:1] if manager else _TITLES, {"actor_id": name, "name": "Ada Example"}
            alert = {"source_id": name, "score": SCORES[manager], "subjects": [subject]}
            self._topics.write(_TOPIC, [dump_json(alert | {"title": title}) for title in titles], -1, key=name)
            promises.alerts[name] = Owed("kafka", manager, () if manager else titles)
