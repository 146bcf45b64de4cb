"""Cutting a topic into batches. It all waits for the broker, so one thread of its own calls it.

The hub's lease lets one worker read at a time, so that worker takes every partition and joins no group. No rebalance
can then take a partition from it, and a successor need not wait for a dead member's session to end.
"""

import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from typing import Any

from confluent_kafka import KafkaError, Message, TopicPartition

from adapters.kafka.cluster import Cluster
from adapters.kafka.position import Position
from adapters.kafka.reading import TOMBSTONE, Reader
from adapters.kafka.settings import Consume
from adapters.kafka.survey import Landmark, Survey
from hub.sdk import Finding, ImportOptions, Unavailable

BATCH_MESSAGES = 1000
BATCH_BYTES = 2_000_000

_PREFETCH = {
    "queued.min.messages": 5 * BATCH_MESSAGES,
    "queued.max.messages.kbytes": 8192,
    "fetch.max.bytes": 1_048_576,
    "fetch.queue.backoff.ms": 20,
    "fetch.wait.max.ms": 200,
}
_WAIT_SECONDS, _GATHER_SECONDS = 0.2, 0.01
_BUSY_SURVEY_SECONDS, _IDLE_SURVEY_SECONDS = 1, 2


@dataclass
class Batch:
    messages: dict[str, bytes] = field(default_factory=dict)
    """By their place."""
    as_file: ImportOptions | None = None
    """If given, there is one message, which is to be imported."""
    findings: list[Finding] = field(default_factory=list)
    mark: dict[str, Any] = field(default_factory=dict)
    """The position after it."""


class Fetcher:
    def __init__(self, cluster: Cluster, table: Consume, reader: Reader, mark: Any) -> None:
        self._cluster, self._table, self._topic, self._reader = cluster, table, table.topic, reader
        self._position, self._clients = Position.from_mark(table.topic, mark), ExitStack()
        self._fetched: deque[Message] = deque()
        self._last: Message | None = None
        self._surveyed_at = 0.0
        self._committed: dict[int, int] = {}
        self.extents: dict[int, range] = {}
        self.has_committed = False
        """Whether the broker has yet answered a commit, in any way."""
        self.refusal: str | None = None
        """Why the broker did not take the latest offsets."""

    def open(self) -> Batch:
        self._survey = self._clients.enter_context(closing(Survey(self._cluster, self._topic)))
        self.extents = self._survey.extents()
        if not self._position.offsets:
            ends = {partition: extent.stop for partition, extent in self.extents.items()}
            unread = ends if self._table.start == "latest" else {}
            self._position.offsets = unread | self._survey.committed(list(self.extents))
        consumer = self._cluster.consumer({**_PREFETCH, "on_commit": self._note_commit})
        self._consumer = self._clients.enter_context(closing(consumer))
        return self._reposition()

    def close(self, stored: dict[int, int]) -> None:
        with suppress(Unavailable), self._clients:
            self._commit(stored)

    def next_batch(self, stored: dict[int, int]) -> Batch:
        """Empty if nothing comes for a moment. `stored` are the offsets that Postgres has, for the group."""
        self._commit(stored)
        with self._cluster.explaining(self._topic):
            if not self._fetched and (first := self._consumer.poll(_WAIT_SECONDS)) is not None:
                self._fetched += [first, *self._consumer.consume(BATCH_MESSAGES - 1, _GATHER_SECONDS)]
        if time.monotonic() - self._surveyed_at > (_BUSY_SURVEY_SECONDS if self._fetched else _IDLE_SURVEY_SECONDS):
            self.extents = self._survey.extents()
            if self.extents.keys() != self._position.offsets.keys() or self._is_replaced():
                return self._reposition()
            if self.refusal:
                self._committed = {}
        return self._cut()

    def _cut(self) -> Batch:
        batch, size, fetched, offsets = Batch(), 0, self._fetched, self._position.offsets
        while fetched and size < BATCH_BYTES and not batch.as_file:
            message = fetched[0]
            partition, offset = message.partition() or 0, message.offset() or 0
            if error := message.error():
                if error.code() == KafkaError._PARTITION_EOF:  # past the markers and aborted messages of transactions
                    offsets[partition] = max(offsets[partition], offset)
                elif batch.messages:
                    break
                elif error.code() == KafkaError._AUTO_OFFSET_RESET:
                    return self._reposition()
                else:
                    raise Unavailable(self._cluster.explain(error, self._topic))
            elif offset >= offsets[partition]:
                if (body := self._body(message)) is not None:
                    if (options := self._reader.as_file(body)) and batch.messages:
                        break
                    batch.messages[f"{self._topic}, partition {partition}, offset {offset}"] = body
                    batch.as_file, size = options, size + len(body)
                offsets[partition], self._last = offset + 1, message
            fetched.popleft()
        if self._position.landmark is None and self._last is not None:
            self._position.landmark = Landmark.of(self._last)
        batch.mark = self._position.mark()
        return batch

    def _body(self, message: Message) -> bytes | None:
        if (body := message.value()) is None and self._table.tombstones == "quarantine":
            return TOMBSTONE + (message.key() or b"")
        return body

    def _is_replaced(self) -> bool:
        """The landmark moves on only while the last one still stands, so both are of the same topic."""
        position = self._position
        if position.landmark and self._survey.has_replaced(position.landmark, self.extents):
            return True
        if self._last is not None:
            position.landmark, self._last = Landmark.of(self._last), None
        self._surveyed_at = time.monotonic()
        return False

    def _reposition(self) -> Batch:
        position, self.extents = self._position, self._survey.extents()
        is_replaced = bool(position.offsets.keys() - self.extents.keys()) or self._is_replaced()
        findings = [position.start_again()] if is_replaced else []
        findings += position.fit(self.extents)
        self._fetched.clear()
        self._last = None
        with self._cluster.explaining(self._topic):
            self._consumer.assign([TopicPartition(self._topic, *each) for each in position.offsets.items()])
        return Batch(findings=findings, mark=position.mark())

    def _commit(self, stored: dict[int, int]) -> None:
        if stored and stored != self._committed:
            offsets = [TopicPartition(self._topic, *each) for each in stored.items()]
            with self._cluster.explaining(self._topic):
                self._consumer.commit(offsets=offsets, asynchronous=True)
            self._committed = stored

    def _note_commit(self, error: KafkaError | None, partitions: Sequence[TopicPartition]) -> None:
        error = error or next((each.error for each in partitions if each.error), None)
        self.refusal = self._cluster.explain(error, self._topic) if error else None
        self.has_committed = True
        if not error:  # one that had to wait for the group's coordinator can land after a later one
            self._committed = {each.partition: each.offset for each in partitions}
