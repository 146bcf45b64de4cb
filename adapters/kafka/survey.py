"""Questions about a topic. They have a client of their own, so that none waits behind a fetch or disturbs one."""

import time
from hashlib import blake2b
from typing import NamedTuple

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, KafkaError, KafkaException, Message, TopicPartition

from adapters.kafka.cluster import Cluster

_ONE_MESSAGE = {
    "queued.min.messages": 1,
    "max.partition.fetch.bytes": 4096,
    "fetch.wait.max.ms": 10,
    "fetch.queue.backoff.ms": 50,
}


class Landmark(NamedTuple):
    """A message that was read. Another in its place shows that the topic is no longer the same one."""

    partition: int
    offset: int
    digest: str
    read_at_ms: int

    @classmethod
    def of(cls, message: Message) -> "Landmark":
        content = repr(message.timestamp()).encode() + (message.key() or b"") + (message.value() or b"")
        digest = blake2b(content, digest_size=12).hexdigest()
        return cls(message.partition() or 0, message.offset() or 0, digest, time.time_ns() // 1_000_000)


class Survey:
    def __init__(self, cluster: Cluster, topic: str) -> None:
        self._cluster, self._topic = cluster, topic
        self._client = cluster.consumer(_ONE_MESSAGE)

    def close(self) -> None:
        self._client.close()

    def partitions(self) -> list[int]:
        return self._cluster.partitions(self._client, self._topic)

    def extents(self) -> dict[int, range]:
        """The offsets that each partition holds, up to its first open transaction."""
        partitions = self.partitions()
        with self._cluster.explaining(self._topic, self._client):
            first, end = (self._edges(partitions, edge) for edge in (OFFSET_BEGINNING, OFFSET_END))
        return {each: range(first[each], end[each]) for each in partitions}

    def committed(self, partitions: list[int]) -> dict[int, int]:
        asked = [TopicPartition(self._topic, each) for each in partitions]
        with self._cluster.explaining(self._topic, self._client):
            found = _offsets(self._client.committed(asked, self._cluster.patience))
        return {partition: offset for partition, offset in found.items() if offset >= 0}

    def has_replaced(self, landmark: Landmark, extents: dict[int, range]) -> bool:
        extent = extents.get(landmark.partition)
        if extent is None or landmark.offset >= extent.stop:
            return True
        if landmark.offset < extent.start:  # retention has taken it
            return False
        found = self._first_from(landmark.partition, landmark.offset)
        if found is not None and found.offset() == landmark.offset:
            return Landmark.of(found).digest != landmark.digest
        # Compaction leaves a gap too, but nothing before the gap is then newer than the reading of what was in it.
        first = self._first_from(landmark.partition, extent.start)
        if first is None or (first.offset() or 0) > landmark.offset:
            return False
        return first.timestamp()[1] > landmark.read_at_ms

    def _edges(self, partitions: list[int], edge: int) -> dict[int, int]:
        asked = [TopicPartition(self._topic, each, edge) for each in partitions]
        return _offsets(self._client.offsets_for_times(asked, self._cluster.patience))

    def _first_from(self, partition: int, offset: int) -> Message | None:
        with self._cluster.explaining(self._topic, self._client):
            self._client.assign([TopicPartition(self._topic, partition, offset)])
            try:
                message = self._client.poll(self._cluster.patience)
            finally:
                self._client.unassign()
            if message is None:
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
            if (error := message.error()) and error.code() != KafkaError._PARTITION_EOF:
                raise KafkaException(error)
        return None if error else message


def _offsets(answers: list[TopicPartition]) -> dict[int, int]:
    for each in answers:
        if each.error:
            raise KafkaException(each.error)
    return {each.partition: each.offset for each in answers}
