"""A server of the Kafka protocol for the benchmarks and the tests: the mock cluster that is part of librdkafka."""

import ctypes
from collections.abc import Iterable
from typing import Self

from confluent_kafka import Consumer, Producer, TopicPartition, cimpl

_BROKER = 1


class Topics:
    """What a bank's own systems do with a broker."""

    def __init__(self, address: str, **producing: object) -> None:
        self.address = address
        self.config = {"bootstrap.servers": address, "log_level": 0, "reconnect.backoff.max.ms": 200}
        self.producer = Producer({**self.config, "max.in.flight": 1, **producing})

    def write(self, topic: str, values: Iterable[bytes | None], partition: int = 0, key: str | None = None) -> None:
        """Returns once the broker has them all. A partition of -1 is chosen by the key."""
        failures = []
        for value in values:
            self.producer.produce(topic, value, key, partition, on_delivery=lambda error, _: failures.append(error))
        if self.producer.flush(60) or any(failures):
            raise RuntimeError(f"the broker did not take every message: {next(filter(None, failures), 'no answer')}")

    def consumer(self, group: str, **more: object) -> Consumer:
        return Consumer({**self.config, "group.id": group, "enable.auto.commit": False, **more})

    def committed(self, group: str, topic: str, partitions: int = 1) -> int:
        """The sum of the group's offsets."""
        consumer = self.consumer(group)
        try:
            found = consumer.committed([TopicPartition(topic, each) for each in range(partitions)], 10)
        finally:
            consumer.close()
        return sum(max(each.offset, 0) for each in found)


class MockCluster:
    """One broker on loopback, in this process. A partition keeps its last 5 MB. Python has no binding for the mock."""

    def __enter__(self) -> Self:
        self._library = library = ctypes.CDLL(cimpl.__file__)
        for name in ("conf_new", "new", "mock_cluster_new"):
            getattr(library, f"rd_kafka_{name}").restype = ctypes.c_void_p
        library.rd_kafka_mock_cluster_bootstraps.restype = ctypes.c_char_p
        config, error = ctypes.c_void_p(library.rd_kafka_conf_new()), ctypes.create_string_buffer(512)
        library.rd_kafka_conf_set(config, b"log_level", b"0", error, ctypes.c_size_t(len(error)))
        self._client = ctypes.c_void_p(library.rd_kafka_new(0, config, error, ctypes.c_size_t(len(error))))
        self._cluster = ctypes.c_void_p(library.rd_kafka_mock_cluster_new(self._client, 1))
        self.address: str = library.rd_kafka_mock_cluster_bootstraps(self._cluster).decode()
        self._call("group_initial_rebalance_delay_ms", 0)
        return self

    def __exit__(self, *error: object) -> None:
        self._call("cluster_destroy")
        self._library.rd_kafka_destroy(self._client)

    def create(self, topic: str, partitions: int = 1) -> None:
        self._call("topic_create", topic.encode(), partitions, 1)

    def go_down(self) -> None:
        self._call("broker_set_down", _BROKER)

    def come_up(self) -> None:
        self._call("broker_set_up", _BROKER)

    def advertise(self, host: str, port: int) -> None:
        self._call("broker_set_host_port", _BROKER, host.encode(), port)

    def fail(self, api_key: int, error: int, times: int) -> None:
        """The next requests of this kind get this error."""
        errors = (ctypes.c_int * times)(*[error] * times)
        self._call("push_request_errors_array", api_key, ctypes.c_size_t(times), errors)

    def mend(self, api_key: int) -> None:
        self._call("clear_request_errors", api_key)

    def _call(self, name: str, *arguments: object) -> None:
        getattr(self._library, f"rd_kafka_mock_{name}")(self._cluster, *arguments)
