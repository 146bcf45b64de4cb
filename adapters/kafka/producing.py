"""One producer for a connection in each process, with a thread that hears what became of each message."""

import asyncio
import threading
from collections.abc import AsyncIterator, Mapping
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress

from confluent_kafka import KafkaError, KafkaException, Producer

from adapters.kafka.cluster import Cluster
from hub.sdk import AdapterError, OutcomeUnknown, Refused, Unavailable

_POLL_SECONDS = 0.1
_NEVER_TAKEN = (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE, KafkaError.INVALID_RECORD)
_IN_DOUBT = (KafkaError._MSG_TIMED_OUT, KafkaError._TIMED_OUT, KafkaError.REQUEST_TIMED_OUT)


class Sender:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._producer = cluster, cluster.producer()
        self._checks: dict[str, asyncio.Future[list[int]]] = {}
        self._is_broken, self._closing = False, threading.Event()
        self._listener = threading.Thread(target=self._listen, name="kafka-producer", daemon=True)
        self._listener.start()

    def close(self) -> None:
        self._closing.set()
        self._listener.join()

    async def send(self, topic: str, key: str, value: bytes, headers: Mapping[str, str]) -> None:
        """Returns once every replica in step has it."""
        await self._check(topic)
        report: Future[KafkaError | None] = Future()
        report.set_running_or_notify_cancel()  # so that it takes its result even if nobody waits any more
        try:
            self._producer.produce(
                topic, value, key, headers=[*headers.items()], on_delivery=lambda error, _: report.set_result(error)
            )
            error = await asyncio.wait_for(asyncio.wrap_future(report), self._cluster.timeout + 2)
        except KafkaException as refusal:
            error = refusal.args[0]
        except BufferError:
            raise Unavailable("the producer's queue is full") from None
        except TimeoutError:
            error = KafkaError(KafkaError._MSG_TIMED_OUT)
        if error:
            raise self._failure(error, topic, len(value))

    async def _check(self, topic: str) -> None:
        """At first and after a failure, so that an absent broker or topic is soon named as such."""
        if topic not in self._checks:
            asking = asyncio.to_thread(self._cluster.partitions, self._producer, topic)
            self._checks[topic] = asyncio.ensure_future(asking)
        try:
            await asyncio.shield(self._checks[topic])
        except AdapterError:
            self._checks.pop(topic, None)
            raise

    def _failure(self, error: KafkaError, topic: str, size: int) -> AdapterError:
        if error.code() in _NEVER_TAKEN:
            return Refused(f"{topic} does not take this event of {size:,} bytes: {error.str()}")
        self._checks.pop(topic, None)
        self._is_broken |= error.fatal() or error.code() == KafkaError._FATAL
        return (OutcomeUnknown if error.code() in _IN_DOUBT else Unavailable)(self._cluster.explain(error, topic))

    def _listen(self) -> None:
        while not self._closing.is_set():
            try:
                self._producer.poll(_POLL_SECONDS)
            except (KafkaException, SystemError):  # how the client tells of a fatal error
                self._is_broken = True
            if self._is_broken:
                self._replace()
        _abandon(self._producer)

    def _replace(self) -> None:
        """An idempotent producer that has lost its place in the sequence takes no further message."""
        try:
            broken, self._producer, self._is_broken = self._producer, self._cluster.producer(), False
        except Unavailable:
            self._closing.wait(1)
        else:
            _abandon(broken)


def _abandon(producer: Producer) -> None:
    with suppress(KafkaException, SystemError):
        producer.purge()
        producer.poll(0)


@asynccontextmanager
async def opened_sender(cluster: Cluster) -> AsyncIterator[Sender]:
    sender = await asyncio.to_thread(Sender, cluster)
    try:
        yield sender
    finally:
        await asyncio.to_thread(sender.close)
