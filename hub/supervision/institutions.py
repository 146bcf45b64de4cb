"""How each institution is doing, silent ones included. It holds counts and times, and no vendor's words."""

from collections import Counter
from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from hub.operations.monitoring.backlog import Attention, Backlog, read_attention
from hub.operations.monitoring.health import ConnectionHealth, Health, read_health
from hub.operations.monitoring.tallies import EPOCH, read_sums
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit

_DAY = timedelta(days=1)

InstitutionHealth = Literal["stuck", "failing", "paused", "silent", "ok"]


class ConnectionSummary(BaseModel):
    name: str
    adapter: str | None
    health: Health
    backlog: Backlog
    last_message_at: datetime | None


class InstitutionSummary(BaseModel):
    id: str
    name: str
    health: InstitutionHealth = Field(
        description="The first that applies. `silent` is one that has sent nothing for a day, or has a silent source."
    )
    last_activity_at: datetime | None = Field(description="When anything last came in for it. Null if nothing has.")
    alerts: int = Field(description="Since the hub began.")
    alerts_last_day: int
    backlog: Backlog
    oldest_waiting_at: datetime | None
    attention: Attention
    connections: list[ConnectionSummary]


def summaries(hub: Hub) -> list[InstitutionSummary]:
    """Each is read behind its own wall."""
    found = []
    for institution in sorted(hub.config.institutions):
        with hub.unit(institution) as unit:
            found.append(_summary(unit, institution))
    return found


def _summary(unit: Unit, institution: str) -> InstitutionSummary:
    totals, recent = read_sums(unit, institution), read_sums(unit, institution, "hour", unit.now - _DAY)
    connections, attention = read_health(unit, institution, totals, recent), read_attention(unit, institution)
    backlog = Backlog(**sum((Counter(each.backlog.model_dump()) for each in connections), Counter[str]()))
    own, last = unit.config.institutions[institution], max(totals.last_message.values(), default=None)
    is_quiet = not own.supervises and (last is None or unit.now - last > _DAY)
    return InstitutionSummary(
        id=institution,
        name=own.name,
        health=_health(connections, backlog, attention, is_quiet=is_quiet),
        last_activity_at=last,
        alerts=totals.by_start[EPOCH]["alert.created"],
        alerts_last_day=sum(counts["alert.created"] for counts in recent.by_start.values()),
        backlog=backlog,
        oldest_waiting_at=min(filter(None, (each.oldest_waiting_at for each in connections)), default=None),
        attention=attention,
        connections=[ConnectionSummary.model_validate(each, from_attributes=True) for each in connections],
    )


def _health(
    connections: list[ConnectionHealth], backlog: Backlog, attention: Attention, *, is_quiet: bool
) -> InstitutionHealth:
    states = {each.health for each in connections}
    signs: dict[InstitutionHealth, object] = {
        "stuck": backlog.dead or backlog.uncertain or "removed" in states or "deliveries_stuck" in attention.findings,
        "failing": states & {"down", "failing"},
        "paused": "paused" in states,
        "silent": is_quiet or "silent" in states,
    }
    return next((health for health, applies in signs.items() if applies), "ok")
