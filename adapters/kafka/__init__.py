"""The Kafka protocol: consumes an institution's own topics, and produces the hub's events."""

from adapters.kafka.adapter import Kafka

__all__ = ["Kafka"]
