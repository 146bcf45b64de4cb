"""How far a topic has been read, and where to go on when the broker no longer has that place."""

from dataclasses import dataclass, field
from typing import Any, Self

from adapters.kafka.survey import Landmark
from hub.sdk import Finding


@dataclass
class Position:
    topic: str
    offsets: dict[int, int] = field(default_factory=dict)
    """For each partition, the next one to read."""
    landmark: Landmark | None = None
    restarts: int = 0
    """How often offsets have started again, which keeps the findings of each time apart."""

    @classmethod
    def from_mark(cls, topic: str, mark: Any) -> Self:
        if mark is None:
            return cls(topic)
        landmark = Landmark(*mark["landmark"]) if mark["landmark"] else None
        return cls(topic, dict(mark["offsets"]), landmark, mark["restarts"])

    def mark(self) -> dict[str, Any]:
        return {"offsets": sorted(self.offsets.items()), "landmark": self.landmark, "restarts": self.restarts}

    def start_again(self) -> Finding:
        summary = (
            f"The topic {self.topic} no longer holds what the hub has read from it, as when it is deleted and made"
            " again. It is read from its start. Have anything that was still unread in the old one sent again."
        )
        finding = self._finding("topic_replaced", "", summary, {"read_up_to": self.mark()["offsets"]})
        self.offsets, self.landmark, self.restarts = {}, None, self.restarts + 1
        return finding

    def fit(self, extents: dict[int, range]) -> list[Finding]:
        """Moves each offset to one that its partition has. A new partition is read from its start."""
        findings = []
        for partition, extent in extents.items():
            offset, where = self.offsets.setdefault(partition, extent.start), f"partition {partition} of {self.topic}"
            details = {"partition": partition, "from": offset}
            if offset < extent.start:
                summary = (
                    f"The broker removed the offsets {offset} to {extent.start - 1} of {where} before the hub had read"
                    " them. Have those messages sent again."
                )
                key = f"{partition}/{offset}"
                findings.append(self._finding("messages_missed", key, summary, {**details, "to": extent.start - 1}))
            elif offset > extent.stop:
                summary = (
                    f"The hub had read up to offset {offset} of {where}, which now ends at {extent.stop}. It is read"
                    " from its start. Have anything that the broker has lost sent again."
                )
                findings.append(self._finding("topic_replaced", str(partition), summary, details))
                self.restarts += 1
            else:
                continue
            self.offsets[partition] = extent.start
        return findings

    def _finding(self, kind: str, key: str, summary: str, details: dict[str, Any]) -> Finding:
        key = f"{self.topic[-150:]}/{self.restarts}/{key}"
        return Finding(kind=kind, key=key, summary=summary, details={"topic": self.topic, **details})
