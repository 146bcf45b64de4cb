"""The modules that need the Kafka client are imported on first use, since it is an extra."""

import asyncio
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Self

from adapters.kafka.reading import Reader
from adapters.kafka.settings import KafkaSettings
from hub.domain import dump_json
from hub.sdk import Adapter, Capability, Context, Event, EventSink, Feed, Manifest, Operation, OwnChannel, Probe

if TYPE_CHECKING:
    from adapters.kafka.cluster import Cluster

CONSUME = Operation("consume", "Read a topic, and commit its offsets", repeat_safe=True)
# Safe to repeat because every attempt carries the same `event-id`, by which a consumer absorbs repeats.
PRODUCE = Operation("produce", "Write one event to a topic", repeat_safe=True)

_ABOUT = {"verdict.recorded": ("alert_id", "case_id"), "screening.decided": ("record_id",)}


class Kafka(Adapter[KafkaSettings]):
    manifest = Manifest("kafka", "The Kafka protocol", (CONSUME, PRODUCE))
    settings_class = KafkaSettings

    def capabilities(self) -> Iterator[Capability]:
        for name, table in self.settings.consume.items():
            reader = Reader(name, table, self.site, self.settings.max_message_bytes)
            yield OwnChannel(name, reader.read, source=table.source, history=table.history, as_file=reader.as_file)
            yield Feed(name, partial(self._consume, name, reader), continuous=True)
            yield Probe(name, partial(self._probe, table.topic, True))
        for name, target in self.settings.produce.items():
            yield EventSink(name, partial(self._produce, target.topic), body_only=True)
            yield Probe(name, partial(self._probe, target.topic, False))

    def conflict_with(self, other: Self) -> str | None:
        mine, theirs = self.settings, other.settings
        topics = {each.topic for each in mine.consume.values()} & {each.topic for each in theirs.consume.values()}
        if topics and mine.group and mine.group == theirs.group and set(mine.brokers) & set(theirs.brokers):
            return (
                f"{other.site.connection} reads the topic {min(topics)} in the same group, so one would start where the"
                " other has got to: give each a group of its own"
            )
        return None

    def _cluster(self, context: Context) -> "Cluster":
        from adapters.kafka.cluster import Cluster

        return Cluster(self.settings, self.site.connection, context.timeout, context.certificates())

    async def _consume(self, name: str, reader: Reader, context: Context) -> None:
        from adapters.kafka.consuming import Consumption

        await Consumption(self._cluster(context), name, self.settings.consume[name], reader, context).run()

    async def _produce(self, topic: str, event: Event, context: Context) -> None:
        from adapters.kafka.producing import opened_sender

        body = dump_json({"type": event.type, "timestamp": event.occurred_at, "data": event.data})
        await context.begin_call("PRODUCE", topic, body)
        sender = await context.shared("producer", lambda: opened_sender(self._cluster(context)))
        headers = {"event-id": event.id, "event-type": event.type, "content-type": "application/json"}
        await sender.send(topic, _key(event), body, headers)

    async def _probe(self, topic: str, is_consumed: bool, context: Context) -> None:
        from adapters.kafka.survey import Survey

        def ask() -> None:
            with closing(Survey(self._cluster(context), topic)) as survey:
                partitions = survey.partitions()
                if is_consumed:
                    survey.committed(partitions)

        await context.begin_call("DESCRIBE", topic)
        await asyncio.to_thread(ask)


def _key(event: Event) -> str:
    """The hub id of the record that it is about."""
    return str(next(filter(None, map(event.data.get, _ABOUT.get(event.type, ("id",)))), event.id))
