"""One institution's answer to "is anything stuck?"."""

from collections import Counter
from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from hub.config import Config
from hub.domain.identity import RECORD_CLASSES
from hub.operations.monitoring.backlog import COUNT_LIMIT, Attention, read_attention
from hub.operations.monitoring.health import ConnectionHealth, read_health, running_configurations
from hub.operations.monitoring.tallies import EPOCH, Span, Sums, failed_attempts, family, read_sums
from hub.runtime.unit import Unit

Window = Literal["hour", "day", "week"]

_STEPS: dict[Window, tuple[Span, timedelta, int]] = {
    "hour": ("minute", timedelta(minutes=1), 60),
    "day": ("hour", timedelta(hours=1), 24),
    "week": ("hour", timedelta(hours=1), 7 * 24),
}


class Volume(BaseModel):
    messages: int
    actors: int
    accounts: int
    transactions: int
    alerts: int
    cases: int
    verdicts: int
    duplicates: int
    quarantined: int
    delivered: int = Field(description="A batch counts once.")
    failed_attempts: int


class FlowPoint(Volume):
    at: datetime = Field(description="The start of its minute or hour.")


class SourceFlow(BaseModel):
    name: str
    volume: Volume
    routes: dict[str, int] = Field(description="How many of its events each route took.")
    verdicts_returned: int = Field(description="Verdicts queued to go back to it.")


class TargetFlow(BaseModel):
    connection: str
    shadow: bool
    deliveries: int


class RouteFlow(BaseModel):
    name: str
    on: list[str]
    when: str | None
    targets: list[TargetFlow]


class Overview(BaseModel):
    institution: str
    at: datetime
    window: Window
    count_limit: int = Field(description="Counts in `backlog` and `attention` stop here: this many means at least.")
    totals: Volume = Field(description="Since the hub began. All other volumes and rates are of the window.")
    flow: list[FlowPoint]
    sources: list[SourceFlow]
    routes: list[RouteFlow]
    connections: list[ConnectionHealth]
    attention: Attention
    configuration: str = Field(description="The digest of the configuration under which this reply was made.")
    configurations: dict[str, int] = Field(description="How many live processes run each. There should be one.")


def read_overview(unit: Unit, institution: str, window: Window) -> Overview:
    span, step, steps = _STEPS[window]
    latest = unit.now - (unit.now - EPOCH) % step
    starts = [latest - step * back for back in reversed(range(steps))]
    totals, recent = read_sums(unit, institution), read_sums(unit, institution, span, starts[0])
    return Overview(
        institution=institution,
        at=unit.now,
        window=window,
        count_limit=COUNT_LIMIT,
        totals=Volume(**_volume(totals.by_start[EPOCH])),
        flow=[FlowPoint(at=start, **_volume(recent.by_start[start])) for start in starts],
        sources=_sources(unit.config, institution, totals, recent),
        routes=_routes(unit.config, institution, recent),
        connections=read_health(unit, institution, totals, recent),
        attention=read_attention(unit, institution),
        configuration=unit.config.digest,
        configurations=running_configurations(unit),
    )


def _volume(counts: Counter[str]) -> dict[str, int]:
    return {
        **{name: counts[name] for name in ("messages", "duplicates", "quarantined")},
        **{f"{record_type}s": counts[f"{record_type}.created"] for record_type in RECORD_CLASSES},
        "verdicts": counts["verdict.recorded"],
        "delivered": counts["attempts.delivered"],
        "failed_attempts": failed_attempts(counts),
    }


def _sources(config: Config, institution: str, totals: Sums, recent: Sums) -> list[SourceFlow]:
    """Those that have sent something or are expected to. A shared connection's alerts come with no message."""
    names = {
        name
        for name, counts in totals.by_connection.items()
        if counts["messages"] or counts["alert.created"] or family(counts, "matched")
    }
    names |= {
        name
        for name, each in config.connections.items()
        if each.institution == institution and (each.offers.feeds or any(map(each.inbound_for, each.offers.channels)))
    }
    return [
        SourceFlow(
            name=name,
            volume=Volume(**_volume(counts := recent.by_connection[name])),
            routes=family(counts, "matched"),
            verdicts_returned=counts["queued.verdict"],
        )
        for name in sorted(names)
    ]


def _routes(config: Config, institution: str, recent: Sums) -> list[RouteFlow]:
    shown = []
    for route in config.file.routes:
        if route.institution == institution:
            is_shadow = {target.partition(".")[0]: target not in route.to for target in (*route.shadow, *route.to)}
            targets = [
                TargetFlow(connection=to, shadow=shadow, deliveries=recent.by_connection[to][f"routed.{route.name}"])
                for to, shadow in sorted(is_shadow.items())
            ]
            shown.append(RouteFlow(name=route.name, on=list(route.on), when=route.when, targets=targets))
    return shown
