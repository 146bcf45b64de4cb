"""Prometheus metrics. They are read from Postgres, so every API process gives the same, and a restart resets none."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from hub.config.routes import EVENT_TYPES
from hub.operations.monitoring.backlog import read_attention
from hub.operations.monitoring.health import ConnectionHealth, read_health, running_configurations
from hub.operations.monitoring.tallies import Sums, family, read_sums
from hub.operations.queries.deliveries import Attempt
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.database import EVERY_INSTITUTION

_RESULTS = get_args(Attempt.model_fields["result"].annotation)
_COUNTERS = {
    "messages": ("Messages taken in.", "source"),
    "duplicates": ("Records absorbed as repeats.", "source"),
    "quarantined": ("Items set aside as unreadable.", "source"),
    "events": ("Events, such as alert.created.", "source", "type"),
    "route_deliveries": ("Deliveries that a route queued.", "connection", "route"),
    "delivery_attempts": ("Attempts at deliveries, by how they ended.", "connection", "result"),
    "delivery_attempt_seconds": ("Time spent in those attempts.", "connection"),
}
_GAUGES = {
    "deliveries": ("Unfinished deliveries.", "connection", "state"),
    "oldest_waiting_delivery_seconds": ("How long the oldest delivery has waited.", "connection"),
    "connection_paused": ("1 while an operator has paused it.", "connection"),
    "connection_breaker_open": ("1 while its breaker is open.", "connection"),
    "connection_silent": ("1 while it is silent past silent_after_seconds.", "connection"),
    "connection_removed": ("1 if it has unfinished deliveries and is no longer configured.", "connection"),
    "last_message_timestamp_seconds": ("When it last sent a message.", "connection"),
    "feed_failing": ("1 if the last poll failed.", "connection", "feed"),
    "feed_backlog": ("Messages or files that wait at its source.", "connection", "feed"),
    "findings": ("Open findings.", "kind"),
    "holds": ("Payments and customers that screening holds.",),
    "conflicts": ("Alerts on which verdicts disagree.",),
    "quarantine": ("Items in quarantine now.",),
    "parked_reports": ("Reports that wait for their alert or case.",),
    "unrouted_alerts": ("Alerts that no route took.",),
    "overdue_cases": ("Cases with no verdict past case_due_days.",),
}

Sample = tuple[str, tuple[str, ...], float]
"""A metric's name, its labels after the institution, and its value."""


class HubCollector(Collector):
    def __init__(self, hub: Hub, institutions: Iterable[str]) -> None:
        self._hub, self._institutions = hub, institutions

    def collect(self) -> Iterator[Metric]:
        metrics = {
            name: kind(f"amlhub_{name}", meaning, labels=["institution", *labels])
            for kind, described in ((CounterMetricFamily, _COUNTERS), (GaugeMetricFamily, _GAUGES))
            for name, (meaning, *labels) in described.items()
        }
        for institution in self._institutions:
            with self._hub.unit(institution) as unit:
                for name, labels, value in _samples(unit, institution):
                    metrics[name].add_metric([institution, *labels], value)
        yield from metrics.values()
        yield self._processes()

    def _processes(self) -> Metric:
        metric = GaugeMetricFamily(
            "amlhub_processes", "Live processes on each configuration.", labels=["configuration"]
        )
        with self._hub.unit(EVERY_INSTITUTION) as unit:
            for digest, count in running_configurations(unit).items():
                metric.add_metric([digest], count)
        return metric


def _samples(unit: Unit, institution: str) -> Iterator[Sample]:
    totals, attention = read_sums(unit, institution), read_attention(unit, institution)
    yield from _counted(totals)
    for connection in read_health(unit, institution, totals, totals):
        yield from _of_connection(connection, unit.now)
    for kind, count in attention.findings.items():
        yield "findings", (kind,), count
    renamed = {"quarantined": "quarantine", "parked": "parked_reports"}
    for name, count in attention.model_dump(exclude={"findings"}).items():
        yield renamed.get(name, name), (), count


def _counted(totals: Sums) -> Iterator[Sample]:
    """A series begins at zero beside its neighbours, or Prometheus would not see its first rise."""
    for who, counts in sorted(totals.by_connection.items()):
        if counts["messages"]:
            yield from ((name, (who,), counts[name]) for name in ("messages", "duplicates", "quarantined"))
        yield from (("events", (who, name), counts[name]) for name in EVENT_TYPES if counts[name])
        yield from (("route_deliveries", (who, route), count) for route, count in family(counts, "routed").items())
        if family(counts, "attempts"):
            for result in _RESULTS:
                yield "delivery_attempts", (who, result), counts[f"attempts.{result}"]
            yield "delivery_attempt_seconds", (who,), counts["attempt_ms"] / 1000


def _of_connection(seen: ConnectionHealth, now: datetime) -> Iterator[Sample]:
    name = (seen.name,)
    for state, count in seen.backlog:
        yield "deliveries", (seen.name, state), count
    yield "oldest_waiting_delivery_seconds", name, max(0, (now - (seen.oldest_waiting_at or now)).total_seconds())
    yield "connection_paused", name, seen.paused
    yield "connection_breaker_open", name, seen.breaker_open
    yield "connection_silent", name, seen.silent
    yield "connection_removed", name, seen.health == "removed"
    if seen.last_message_at:
        yield "last_message_timestamp_seconds", name, seen.last_message_at.timestamp()
    for feed in seen.feeds:
        yield "feed_failing", (seen.name, feed.name), feed.error is not None
        if feed.backlog is not None:
            yield "feed_backlog", (seen.name, feed.name), feed.backlog
