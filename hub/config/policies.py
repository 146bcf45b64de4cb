"""The `[policies.*]` tables: whom to ask about a payment or an actor, and what their answers mean."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from hub.config.conditions import Condition
from hub.config.connections import Connection
from hub.config.errors import ConfigError
from hub.config.routes import OneOrMore, Route, Target, find_target
from hub.domain.identity import RECORD_CLASSES
from hub.sdk import Screener, Settings
from hub.sdk.cel.mistakes import fields_in
from hub.sdk.coverage import fields_of, is_within
from hub.sdk.settings import Name

Decision = Literal["release", "hold", "block"]
Screened = Literal["transaction", "actor"]

_ANSWER_FIELDS = ("answered", "hit", "score", "reasons")
_ANSWER_USE = re.compile(r"""(?<![\w.])answers\b\s*(?:\.\s*(\w+)\b(?!\s*\()|\[\s*["']([^"']*)["']\s*\])?(?:\.(\w+))?""")


class RuleSettings(Settings):
    name: Name
    when: str
    decision: Decision


class PolicySettings(Settings):
    institution: str
    screens: Screened = "transaction"
    deadline_ms: int = Field(default=1000, ge=10, le=60_000)
    ask: OneOrMore = Field(min_length=1)
    shadow: OneOrMore = ()
    if_missing: dict[str, Decision] = Field(default_factory=dict)
    allow_unread: OneOrMore = ()
    valid_days: float = Field(default=30, gt=0, le=36_500)
    rules: tuple[RuleSettings, ...] = ()


@dataclass(frozen=True)
class Rule:
    name: str
    condition: Condition
    decision: Decision
    reads: tuple[str, ...]
    """The vendors whose answers it looks at."""


@dataclass(frozen=True)
class Policy:
    name: str
    settings: PolicySettings
    targets: Mapping[str, Target]
    """By the names that the policy gives them, shadows last."""
    rules: tuple[Rule, ...]


def build_policy(name: str, settings: PolicySettings, connections: Mapping[str, Connection]) -> Policy:
    key = f"policies.{name}"
    targets: dict[str, Target] = {}
    for setting, names in (("ask", settings.ask), ("shadow", settings.shadow)):
        for vendor in names:
            try:
                found = find_target(vendor, settings.institution, f"{settings.screens}.created", connections, Screener)
            except ValueError as error:
                raise ConfigError(f"{key}.{setting}: {error}") from None
            if any(found.name == other.name for other in targets.values()):
                raise ConfigError(f"{key}.{setting}: {found.name} is named twice")
            targets[vendor] = Target(found.connection, found.service, shadow=setting == "shadow")
    if unknown := settings.if_missing.keys() - set(settings.ask):
        raise ConfigError(f"{key}.if_missing.{min(unknown)}: is not in ask, which has: {', '.join(settings.ask)}")
    fields = list(fields_of(RECORD_CLASSES[settings.screens]))
    for allowed in settings.allow_unread:
        if not any(is_within(field, allowed) for field in fields):
            raise ConfigError(f"{key}.allow_unread: {allowed} is no screened field of a {settings.screens}")
    if settings.screens != "actor" and "valid_days" in settings.model_fields_set:
        raise ConfigError(f"{key}.valid_days: only an actor's answer expires")
    return Policy(name, settings, targets, tuple(_rules(settings, key)))


def _rules(settings: PolicySettings, key: str) -> Iterator[Rule]:
    fields = {"id": str, **fields_in(RECORD_CLASSES[settings.screens])}
    answers = {name: dict.fromkeys(_ANSWER_FIELDS, Any) for name in settings.ask}
    for number, rule in enumerate(settings.rules):
        if any(rule.name == earlier.name for earlier in settings.rules[:number]):
            raise ConfigError(f"{key}.rules[{number}].name: another rule is named {rule.name}")
        try:
            condition = Condition(rule.when, {settings.screens: fields, "answers": answers})
            yield Rule(rule.name, condition, rule.decision, _vendors_read(rule.when, settings.ask))
        except ValueError as error:
            raise ConfigError(f"{key}.rules[{number}].when: {error}") from None


def _vendors_read(source: str, asked: tuple[str, ...]) -> tuple[str, ...]:
    """A misspelt name is caught here, since at run time it would hold every payment."""
    read: set[str] = set()
    for dotted, quoted, field in _ANSWER_USE.findall(source):
        vendor = dotted or quoted
        if vendor and vendor not in asked:
            raise ValueError("rules can read only " + ", ".join(f'answers["{name}"]' for name in asked))
        if vendor and field and field not in _ANSWER_FIELDS:
            raise ValueError(f"an answer has no field {field}; it has: {', '.join(_ANSWER_FIELDS)}")
        read.update([vendor] if vendor else asked)
    return tuple(name for name in asked if name in read)


def check_against_routes(policy: Policy, routes: Iterable[Route]) -> None:
    """A vendor is asked once, by whichever comes first. Were only one a shadow, chance would say if a case opens."""
    own = {target.name: target for target in policy.targets.values()}
    for route in (each for each in routes if each.event_type.startswith(policy.settings.screens)):
        for target in route.targets:
            if target.name in own and target.shadow != own[target.name].shadow:
                raise ConfigError(
                    f"policies.{policy.name}: {target.name} must be a shadow both here and in route {route.name},"
                    " or in neither"
                )
