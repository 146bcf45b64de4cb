"""How a client reaches the brokers, and its errors in plain words. All that waits here is for a thread to call."""

import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer

from adapters.kafka.settings import KafkaSettings, is_local
from hub.sdk import Certificates, Unavailable

_WORDS = {
    KafkaError.UNKNOWN_TOPIC_OR_PART: "the topic {topic} does not exist, and the hub creates none",
    KafkaError._UNKNOWN_TOPIC: "the topic {topic} does not exist, and the hub creates none",
    KafkaError.TOPIC_AUTHORIZATION_FAILED: "this login is not allowed to use the topic {topic}",
    KafkaError.GROUP_AUTHORIZATION_FAILED: "this login is not allowed to use the group {group}",
    KafkaError.CLUSTER_AUTHORIZATION_FAILED: "this login is not allowed to write idempotently",
}
_REFUSALS = {
    KafkaError._AUTHENTICATION: "the broker refuses the login",
    KafkaError._SSL: "TLS with the broker fails",
}
_SILENCES = (
    KafkaError._TRANSPORT,
    KafkaError._RESOLVE,
    KafkaError._TIMED_OUT,
    KafkaError._TIMED_OUT_QUEUE,
    KafkaError._MSG_TIMED_OUT,
    KafkaError._ALL_BROKERS_DOWN,
)
_STATE = re.compile(r" \(after \d+ms in state .*")
_LONGEST_QUESTION_SECONDS = 5


class Cluster:
    def __init__(self, settings: KafkaSettings, connection: str, timeout: float, certificates: Certificates) -> None:
        self.settings, self.timeout = settings, timeout
        self.group = settings.group or f"amlhub-{connection}"
        self.patience = min(timeout, _LONGEST_QUESTION_SECONDS)
        """For a question about a topic. A stopping worker waits for the one that is under way."""
        self._connection, self._certificates = connection, certificates
        self._trouble: KafkaError | None = None
        """Why a socket last failed. The call that suffers from it only times out."""
        self._is_tls = True

    def consumer(self, more: dict[str, Any]) -> Consumer:
        own = {
            "group.id": self.group,
            "isolation.level": "read_committed",
            "enable.auto.commit": False,
            "enable.auto.offset.store": False,
            "auto.offset.reset": "error",
            "enable.partition.eof": True,
            "check.crcs": True,
            "session.timeout.ms": 3000,  # it joins no group, so this is only how long a commit waits for a broker
            "heartbeat.interval.ms": 1000,
        }
        with self.explaining(""):
            return Consumer(self._config(own | more))

    def producer(self) -> Producer:
        own = {
            "enable.idempotence": True,
            "acks": "all",
            "partitioner": "murmur2_random",  # as Java's client, so that other topics with these keys line up
            "linger.ms": 2,
            "message.timeout.ms": max(int(self.timeout * 1000), 100),
            "message.max.bytes": self.settings.max_message_bytes,
            "topic.metadata.propagation.max.ms": 1000,
        }
        with self.explaining(""):
            return Producer(self._config(own))

    def partitions(self, client: Consumer | Producer, topic: str) -> list[int]:
        with self.explaining(topic, client):
            known = client.list_topics(topic, self.patience)
        self._trouble = None
        hosts = [f"[{each.host}]" if ":" in each.host else each.host for each in known.brokers.values()]
        if not (self._is_tls or self.settings.allow_plain or all(map(is_local, hosts))):
            raise Unavailable("the cluster has brokers beyond loopback: use TLS, or set allow_plain = true")
        if error := known.topics[topic].error:
            raise Unavailable(self.explain(error, topic))
        return sorted(known.topics[topic].partitions)

    @contextmanager
    def explaining(self, topic: str, client: Consumer | Producer | None = None) -> Iterator[None]:
        try:
            yield
        except KafkaException as error:
            for _ in range(10) if client is not None else ():
                client.poll(0)  # type: ignore[union-attr]  # which is when it tells of its sockets
            raise Unavailable(self.explain(error.args[0], topic)) from None

    def explain(self, error: KafkaError, topic: str) -> str:
        if error.code() in _WORDS:
            return _WORDS[error.code()].format(topic=topic, group=self.group)
        if error.code() not in _SILENCES:
            return f"the Kafka client reports {error.name().lstrip('_')}: {error.str()}"
        cause = self._trouble or error
        words = _REFUSALS.get(cause.code(), f"no broker answers at {', '.join(self.settings.brokers)}")
        return f"{words}: {_STATE.sub('', cause.str())}"

    def _note(self, error: KafkaError) -> None:
        is_refused = self._trouble is not None and self._trouble.code() in _REFUSALS
        if error.code() in _REFUSALS or not (is_refused or error.code() == KafkaError._ALL_BROKERS_DOWN):
            self._trouble = error

    def _config(self, own: dict[str, Any]) -> dict[str, Any]:
        return {
            "bootstrap.servers": ",".join(self.settings.brokers),
            "client.id": f"amlhub-{self._connection}",
            "allow.auto.create.topics": False,
            "enable.metrics.push": False,
            "socket.keepalive.enable": True,
            "socket.timeout.ms": min(max(int(self.timeout * 1000), 2000), 300_000),
            "reconnect.backoff.max.ms": 1000,
            "log_level": 0,  # it would write past the hub's log, and may quote the broker
            "error_cb": self._note,
            **self._security(),
            **own,
        }

    def _security(self) -> dict[str, Any]:
        settings, own, system = self.settings, self._certificates, ssl.get_default_verify_paths()
        needs_tls = bool(own.authorities or own.key) or not settings.is_all_local
        self._is_tls = settings.security == "tls" if settings.security else needs_tls
        protocol = "ssl" if self._is_tls else "plaintext"
        config = {"security.protocol": f"sasl_{protocol}" if settings.sasl else protocol}
        if sasl := settings.sasl:
            login = {"mechanism": sasl.mechanism, "username": sasl.username, "password": sasl.password.reveal()}
            config |= {f"sasl.{key}": value for key, value in login.items()}
        if self._is_tls:
            files = {"ca.pem": b"\n".join(own.authorities), "certificate.pem": own.chain, "key.pem": own.key}
            config |= {f"ssl.{key}": value.decode() for key, value in files.items() if value}
            config["ssl.ca.location"] = system.cafile or system.capath or "probe"
            config["ssl.endpoint.identification.algorithm"] = "https"
        return config
