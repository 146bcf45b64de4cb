"""The `[[routes]]` tables, resolved to the services that they name."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hub.config.conditions import Condition
from hub.config.connections import Connection
from hub.config.errors import ConfigError
from hub.domain import Verdict
from hub.domain.identity import RECORD_CLASSES
from hub.sdk import BatchSink, CaseSink, EventSink, Screener, Settings
from hub.sdk.capabilities import Service
from hub.sdk.cel.mistakes import Fields, fields_in
from hub.sdk.settings import Name

RECORD_EVENTS = tuple(f"{record}.{change}" for record in RECORD_CLASSES for change in ("created", "updated"))
EVENT_TYPES = (*RECORD_EVENTS, "verdict.recorded", "finding.created", "screening.decided")

_EVENT_FIELDS = {"type": Literal[EVENT_TYPES], "connection": str, "history": bool}
BODY_FIELDS: Mapping[str, Fields] = {
    **{name: {"id": str, "source": str, "version": int, **fields_in(cls)} for name, cls in RECORD_CLASSES.items()},
    "verdict": {
        **fields_in(Verdict),
        **dict.fromkeys(("id", "institution", "connection", "alert_id", "case_id", "recorded_at", "alerts"), Any),
    },
    "finding": {
        **dict.fromkeys(("id", "institution", "connection", "kind", "summary", "details", "record_ids"), Any),
        **dict.fromkeys(("state", "created_at", "resolved_at"), Any),
    },
    "screening": {
        **dict.fromkeys(("decision", "previous"), Literal["release", "hold", "block"]),
        "record_type": Literal["transaction", "actor"],
        **dict.fromkeys(("id", "institution", "record_id", "source_id", "policy", "revision", "rule", "reasons"), Any),
        **dict.fromkeys(("unread", "answers", "alert_ids", "created_at", "decided_at", "expires_at"), Any),
    },
}
"""What a condition can read of each kind of event."""

OneOrMore = Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


SharedField = Literal[
    "institution",
    "typology",
    "decided_at",
    "customer_account",
    "direction",
    "amount",
    "occurred_at",
    "uetr",
    "end_to_end_id",
]
"""All that can ever cross from one institution to another. No name or note is among it."""


class Share(Settings):
    fields: frozenset[SharedField]
    institutions: frozenset[str] | None = Field(
        default=None, min_length=1, description="Who may be warned; all if unset."
    )


class RouteSettings(Settings):
    name: Name
    institution: str
    on: OneOrMore = Field(min_length=1)
    when: str | None = None
    to: OneOrMore = ()
    shadow: OneOrMore = ()
    gather_seconds: float = Field(default=0, ge=0, le=30 * 24 * 3600)
    share: Share | None = None


@dataclass(frozen=True)
class Target:
    connection: Connection
    service: Service
    shadow: bool = False

    @property
    def name(self) -> str:
        return f"{self.connection.name}.{self.service.name}"


@dataclass(frozen=True)
class Route:
    """A route for one type of event. One that listens for several is several of these."""

    name: str
    institution: str
    event_type: str
    condition: Condition | None
    targets: tuple[Target, ...]
    gather_seconds: float
    share: Share | None = None


def takes(service: Service, event_type: str) -> bool:
    if isinstance(service, CaseSink):
        return event_type in ("alert.created", "alert.updated", "case.created")
    if isinstance(service, Screener):
        return bool({"transaction": service.transaction, "actor": service.actor}.get(event_type.partition(".")[0]))
    return isinstance(service, EventSink | BatchSink) and (service.events is None or event_type in service.events)


def find_target(
    name: str, institution: str, event_type: str, connections: Mapping[str, Connection], among: type[Any] = Service
) -> Target:
    """`name` is `connection` or `connection.service`. Raises `ValueError` saying why it names nothing that fits."""
    connection_name, _, service_name = name.partition(".")
    connection = connections.get(connection_name)
    if connection is None:
        raise ValueError(f"there is no connection {connection_name}")
    if connection.institution != institution:
        raise ValueError(
            f"{connection_name} belongs to {connection.institution}, and data stays in its institution;"
            ' to warn another, declare sharing: a route with on = "verdict.recorded" and share = { fields = [...] }'
        )
    able = [each for each in connection.offers.services.values() if isinstance(each, among) and takes(each, event_type)]
    choices = ", ".join(f"{connection_name}.{each.name}" for each in able) or "none"
    if service_name:
        able = [each for each in able if each.name == service_name]
    elif len(able) > 1 and not (able := [each for each in able if each.default]):
        raise ValueError(f"{connection_name} has several services for {event_type}; name one of: {choices}")
    if not able:
        raise ValueError(f"{name} cannot take {event_type}; its services that can: {choices}")
    return Target(connection, able[0])


def build_routes(settings: RouteSettings, key: str, connections: Mapping[str, Connection]) -> list[Route]:
    if not (settings.to or settings.shadow or settings.share):
        raise ConfigError(f"{key}.to: is required")
    if settings.share and set(settings.on) != {"verdict.recorded"}:
        raise ConfigError(f'{key}.share: only a verdict is shared, so the route needs on = "verdict.recorded"')
    return [_build_route(settings, event_type, key, connections) for event_type in dict.fromkeys(settings.on)]


def unknown_recipients(settings: RouteSettings, key: str, institutions: Collection[str]) -> Iterator[str]:
    for name in sorted((settings.share and settings.share.institutions) or ()):
        if name == settings.institution or name not in institutions:
            yield f"{key}.share.institutions: there is no other institution {name}"


def _build_route(settings: RouteSettings, event_type: str, key: str, connections: Mapping[str, Connection]) -> Route:
    if event_type not in EVENT_TYPES:
        raise ConfigError(f"{key}.on: there is no event {event_type}; there are: {', '.join(EVENT_TYPES)}")
    subject = event_type.partition(".")[0]
    try:
        variables = {subject: BODY_FIELDS[subject], "event": _EVENT_FIELDS}
        condition = None if settings.when is None else Condition(settings.when, variables)
    except ValueError as error:
        raise ConfigError(f"{key}.when: {error}") from None
    targets = []
    for setting, names in (("to", settings.to), ("shadow", settings.shadow)):
        for name in names:
            try:
                target = find_target(name, settings.institution, event_type, connections)
            except ValueError as error:
                raise ConfigError(f"{key}.{setting}: {error}") from None
            if setting == "shadow" and isinstance(target.service, CaseSink):
                raise ConfigError(f"{key}.shadow: {name} opens cases, which a shadow must not")
            targets.append(Target(target.connection, target.service, shadow=setting == "shadow"))
    if settings.gather_seconds and not any(isinstance(target.service, CaseSink) for target in targets):
        raise ConfigError(f"{key}.gather_seconds: only a route to a case manager gathers alerts")
    whose = (settings.name, settings.institution)
    return Route(*whose, event_type, condition, tuple(targets), settings.gather_seconds, settings.share)
