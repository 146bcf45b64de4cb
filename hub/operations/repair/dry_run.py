"""What changed routes would have done to past alerts. Nothing is sent, and no alert is changed."""

import re
import time
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import select

from hub.access.roles import Principal
from hub.audit import trail
from hub.config import Config, ConfigError, Route
from hub.config.errors import validate
from hub.config.routes import RouteSettings, build_routes
from hub.operations.queries.paging import PageRequest, page
from hub.operations.repair.connections import held_by
from hub.operations.repair.rerouting import PastRecords, as_new
from hub.routing.matching import decide
from hub.runtime.hub import Hub
from hub.runtime.unit import Change
from hub.store.tables.records import alerts

_EVENT = "alert.created"
_AT_A_TIME = 500
_ALERTS_LISTED = 100
_MOST_ROUTES, _LONGEST_CONDITION, _MOST_LOOPS = 100, 1000, 2
_LOOP = re.compile(r"\b(?:all|exists|exists_one|existsOne|map|filter)\s*(?:\(|//)")

Kind = Literal["gained", "lost", "fault", "fault_cleared"]


class Sample(PastRecords):
    limit: int = Field(default=10_000, ge=1, le=1_000_000, description="How many alerts to try, newest first.")


class Difference(BaseModel):
    kind: Kind
    name: str = Field(description="The destination, as `connection.service`, or the route whose condition faults.")
    count: int = 0
    alert_ids: list[str] = Field(default=[], description=f"The newest {_ALERTS_LISTED}.")


class DryRun(BaseModel):
    examined: int = 0
    changed: int = 0
    unrouted_before: int = 0
    unrouted_after: int = 0
    complete: bool = Field(default=True, description="False if more alerts match than the limit or the time allowed.")
    differences: list[Difference] = []


def alert_routes(config: Config, institution: str) -> Sequence[Route]:
    return config.routes.get((institution, _EVENT), ())


def posted_routes(config: Config, institution: str, text: str) -> list[Route]:
    """From a text that is not trusted, only this institution's routes are read. No setting in it is ever looked at."""
    try:
        tables = tomllib.loads(text).get("routes", [])
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"not valid TOML: {error}") from None
    if not isinstance(tables, list) or len(tables) > _MOST_ROUTES * len(config.institutions):
        raise ConfigError(f"routes: must be a list of at most {_MOST_ROUTES} for each institution")
    trusted = {route.when for route in config.file.routes if route.institution == institution}
    found: dict[str, list[Route]] = {}
    for number, table in enumerate(tables):
        key = f"routes[{number}]"
        settings = validate(RouteSettings, table, key, Path())
        if settings.institution != institution:
            continue
        if settings.name in found:
            raise ConfigError(f"{key}.name: another route is named {settings.name}")
        if settings.when and settings.when not in trusted:
            _check_cost(settings.when, key)
        found[settings.name] = build_routes(settings, key, held_by(config, institution))
    return [route for routes in found.values() for route in routes if route.event_type == _EVENT]


def _check_cost(condition: str, key: str) -> None:
    """A condition cannot be interrupted, and nested loops can run for years."""
    if len(condition) > _LONGEST_CONDITION or len(_LOOP.findall(condition)) > _MOST_LOOPS:
        limits = f"{_LONGEST_CONDITION} characters and {_MOST_LOOPS} loops"
        raise ConfigError(f"{key}.when: the API tries a new condition of at most {limits}; use `amlhub dry-run`")


def compare(
    hub: Hub, caller: Principal, routes: tuple[Sequence[Route], Sequence[Route]], sample: Sample, seconds: float
) -> DryRun:
    """`routes` are those in force and those proposed. Both see each alert as it is now."""
    run, give_up_at = DryRun(), time.monotonic() + seconds
    differences: dict[tuple[Kind, str], Difference] = {}
    for change in _past_alerts(hub, caller.institution, sample):
        if run.examined == sample.limit or time.monotonic() > give_up_at:
            run.complete = False
            break
        (went, faulted), (goes, faults) = (_fate(each, change) for each in routes)
        by_kind: dict[Kind, set[str]] = {
            "gained": goes - went,
            "lost": went - goes,
            "fault": faults - faulted,
            "fault_cleared": faulted - faults,
        }
        run.examined += 1
        run.changed += any(by_kind.values())
        run.unrouted_before += not went
        run.unrouted_after += not goes
        for kind, name in ((kind, name) for kind, names in by_kind.items() for name in names):
            difference = differences.setdefault((kind, name), Difference(kind=kind, name=name))
            difference.count += 1
            if difference.count <= _ALERTS_LISTED:
                difference.alert_ids.append(change.record_id)
    run.differences = [differences[key] for key in sorted(differences)]
    with hub.unit(caller.institution) as unit:
        details = run.model_dump(include={"examined", "changed"})
        trail.record(unit, caller.institution, caller.name, "routes.tried", None, details)
    return run


def _fate(routes: Sequence[Route], change: Change) -> tuple[set[str], set[str]]:
    decision = decide(routes, change)
    destinations = {f"{target.name} (shadow)" if target.shadow else target.name for _, target in decision.sends}
    return destinations, {route.name for route, _ in decision.faults}


def _past_alerts(hub: Hub, institution: str, sample: Sample) -> Iterator[Change]:
    cursor = None
    while True:
        with hub.unit(institution, reporting=True) as unit:
            query = select(alerts).where(*sample.conditions(unit, institution, "alert"), alerts.c.routing != "shadow")
            rows, cursor = page(unit, query, alerts.c.seq, PageRequest(_AT_A_TIME, cursor))
            changes = as_new(unit, "alert", rows)
        yield from changes
        if cursor is None:
            return
