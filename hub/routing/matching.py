"""What a configuration's routes make of one event. Nothing here touches the database."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hub.config import Config, Route, Target
from hub.config.conditions import Unevaluable
from hub.domain.identity import HUB_SOURCE
from hub.runtime.unit import Change
from hub.sdk import BatchSink, CaseSink, EventSink


@dataclass(slots=True)
class Decision:
    results: dict[str, str] = field(default_factory=dict)
    """By route: `matched`, `not matched`, `fault: …`, or why it matched and still sends nothing."""
    sends: list[tuple[Route, Target]] = field(default_factory=list)
    faults: list[tuple[Route, str]] = field(default_factory=list)
    shared_by: tuple[str, ...] = ()
    """The sharing routes that matched."""


def routes_for(config: Config, change: Change) -> Sequence[Route]:
    if change.origin.shadow:
        return ()
    routes = config.routes.get((change.origin.institution, change.type), ())
    if change.type == "alert.updated":  # an alert that matches only now is routed now
        return [*config.routes.get((change.origin.institution, "alert.created"), ()), *routes]
    return routes


def decide(routes: Sequence[Route], change: Change) -> Decision:
    decision = Decision()
    for route in routes:
        try:
            if route.condition and not route.condition.holds(_variables(change)):
                decision.results[route.name] = "not matched"
                continue
        except Unevaluable as error:
            decision.results[route.name] = f"fault: {error}"
            decision.faults.append((route, str(error)))
            continue
        if route.share:
            decision.shared_by += (route.name,)
        withheld = [_withheld(target, change) for target in route.targets]
        decision.sends += [(route, target) for target, why in zip(route.targets, withheld, strict=True) if not why]
        decision.results[route.name] = f"matched, but {withheld[0]}" if all(withheld) and not route.share else "matched"
    return decision


def _variables(change: Change) -> dict[str, dict[str, object]]:
    if change.record is None:
        body = dict(change.data or {})
    else:
        body = {**change.record.__dict__, "id": change.record_id, "source": change.source, "version": change.version}
    event = {"type": change.type, "connection": change.origin.connection, "history": change.origin.history}
    return {change.type.partition(".")[0]: body, "event": dict(event)}


def _withheld(target: Target, change: Change) -> str | None:
    service = target.service
    is_own_systems = target.connection.offers.own and change.type == "verdict.recorded"  # as for one given by the API
    if target.connection.name == change.origin.connection and not is_own_systems:
        return "a change is not sent back to where it came from"
    if change.origin.history and not (isinstance(service, EventSink | BatchSink) and not service.live_only):
        return "past data sets off no real-time vendor and opens no case"
    is_managed = change.record_type == "case" and (change.origin.connection or change.source == HUB_SOURCE)
    if is_managed and isinstance(service, CaseSink):
        return "the case is with a case manager already"
    return None
