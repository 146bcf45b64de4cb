"""How each connection is doing, as one institution may see it."""

from collections import Counter
from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import select

from hub.config import Connection
from hub.operations.monitoring.backlog import Backlog, read_backlog
from hub.operations.monitoring.tallies import Sums, failed_attempts, family
from hub.runtime.processes import running
from hub.runtime.unit import Unit
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import connections, feeds

Health = Literal["removed", "paused", "down", "failing", "stuck", "silent", "ok"]


class FeedHealth(BaseModel):
    name: str
    succeeded_at: datetime | None
    error: str | None = Field(description="Of the last poll.")
    backlog: int | None = Field(default=None, description="Messages or files that wait at its source, if known.")


class ConnectionHealth(BaseModel):
    name: str
    adapter: str | None = Field(default=None, description="Null for one that is shared or removed.")
    shared: bool = Field(default=False, description="Another institution holds it: only your deliveries are shown.")
    health: Health = Field(default="ok", description="The first of these that applies.")
    paused: bool = False
    breaker_open: bool = False
    blocked_until: datetime | None = Field(default=None, description="By the breaker, or at the vendor's request.")
    silent: bool = False
    backlog: Backlog
    oldest_waiting_at: datetime | None
    attempts: int
    error_rate: float | None = Field(description="The share of attempts that failed, from 0 to 1.")
    latency_ms: float | None = Field(description="The mean of its attempts.")
    last_message_at: datetime | None = None
    feeds: list[FeedHealth] = []


def read_health(unit: Unit, institution: str, totals: Sums, recent: Sums) -> list[ConnectionHealth]:
    """Attempts, error rate and latency are those of `recent`."""
    states = connection_rows(unit, institution)
    polled = unit.db.execute(select(feeds).where(feeds.c.institution == institution).order_by(feeds.c.name)).all()
    own = {name for name, each in unit.config.connections.items() if each.institution == institution}
    sent_to = {
        name for name, counts in totals.by_connection.items() if family(counts, "routed") or family(counts, "queued")
    }
    shown = []
    for name in sorted(own | sent_to | states.keys()):
        seen = _from_deliveries(unit, institution, name, recent.by_connection.get(name, Counter()))
        if name in own and name in states:
            seen.last_message_at = totals.last_message.get(name)
            seen.feeds = [FeedHealth.model_validate(row._asdict()) for row in polled if row.connection == name]
            _add_state(unit, seen, unit.config.connections[name], states[name])
        elif name in unit.config.connections:
            seen.shared = name not in own
            seen.health = "stuck" if _is_stuck(seen) else "ok"
        elif seen.backlog == Backlog():
            continue
        else:
            seen.health = "removed"
        shown.append(seen)
    return shown


def running_configurations(unit: Unit) -> dict[str, int]:
    return Counter(process.configuration for process in running(unit))


def connection_rows(unit: Unit, institution: str) -> dict[str, AnyRow]:
    return {row.name: row for row in unit.db.execute(select(connections).filter_by(institution=institution))}


def is_silent(unit: Unit, connection: Connection, state: AnyRow, last_message_at: datetime | None) -> bool:
    """One that has never sent anything is given the same time, from when it was first configured."""
    quiet: timedelta = unit.now - (last_message_at or state.created_at)
    limit = connection.settings.silent_after_seconds
    return limit is not None and quiet.total_seconds() > limit


def _from_deliveries(unit: Unit, institution: str, name: str, counts: Counter[str]) -> ConnectionHealth:
    backlog, oldest = read_backlog(unit, institution, name)
    attempts = sum(family(counts, "attempts").values())
    return ConnectionHealth(
        name=name,
        backlog=backlog,
        oldest_waiting_at=oldest,
        attempts=attempts,
        error_rate=failed_attempts(counts) / attempts if attempts else None,
        latency_ms=round(counts["attempt_ms"] / attempts, 1) if attempts else None,
    )


def _add_state(unit: Unit, seen: ConnectionHealth, connection: Connection, state: AnyRow) -> None:
    seen.adapter, seen.paused = connection.settings.adapter, state.paused
    seen.breaker_open = state.failures >= connection.settings.breaker.failures
    seen.blocked_until = state.blocked_until if state.blocked_until and state.blocked_until > unit.now else None
    seen.silent = is_silent(unit, connection, state, seen.last_message_at)
    signs: dict[Health, bool] = {
        "paused": seen.paused,
        "down": seen.breaker_open,
        "failing": bool(state.failures and seen.oldest_waiting_at) or any(feed.error for feed in seen.feeds),
        "stuck": _is_stuck(seen),
        "silent": seen.silent,
    }
    seen.health = next((health for health, applies in signs.items() if applies), "ok")


def _is_stuck(seen: ConnectionHealth) -> bool:
    return bool(seen.backlog.dead or seen.backlog.uncertain)
