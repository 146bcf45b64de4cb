"""Reading a whole configuration. All problems are reported together."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field

from hub.config.composing import composed, read_text, tables_in
from hub.config.connections import SHARED_SOURCE, Connection, build_connection
from hub.config.errors import ConfigError, validate
from hub.config.general import HubSettings
from hub.config.institutions import Institution
from hub.config.owners import Owners
from hub.config.policies import Policy, PolicySettings, build_policy, check_against_routes
from hub.config.routes import Route, RouteSettings, build_routes, unknown_recipients
from hub.domain.identity import HUB_SOURCE
from hub.sdk import Secret, Settings, Site
from hub.sdk.settings import Name, find_in


class File(Settings):
    hub: HubSettings = HubSettings()
    institutions: dict[Name, Institution] = Field(min_length=1)
    connections: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    routes: tuple[RouteSettings, ...] = ()
    policies: dict[Name, PolicySettings] = Field(default_factory=dict)


@dataclass(frozen=True)
class Config:
    text: str
    digest: str
    """Names this configuration in routing decisions, deliveries and the audit trail."""
    file: File
    connections: Mapping[str, Connection]
    routes: Mapping[tuple[str, str], Sequence[Route]]
    """By institution and event type."""
    policies: Mapping[str, Policy]
    directory: Path
    """Where its relative paths start."""

    @property
    def hub(self) -> HubSettings:
        return self.file.hub

    @property
    def institutions(self) -> Mapping[str, Institution]:
        return self.file.institutions

    @cached_property
    def shadows(self) -> frozenset[str]:
        """The connections that some route or policy names as a shadow."""
        targets = [target for some in self.routes.values() for route in some for target in route.targets]
        targets += [target for policy in self.policies.values() for target in policy.targets.values()]
        return frozenset(target.connection.name for target in targets if target.shadow)

    @cached_property
    def owners(self) -> Owners:
        return Owners(self.institutions)

    def site(self, institution: str, connection: str = "") -> Site:
        return self.institutions[institution].site(institution, connection, self.hub.url)

    def check_secrets(self) -> None:
        """Apart from loading, so that a command which needs no secret runs without them."""
        problems = [problem for connection in self.connections.values() for problem in connection.unusable_files()]
        for key, secret in self._secrets():
            try:
                secret.reveal()
            except ValueError as error:
                problems.append(f"{key}: {error}")
        if problems:
            raise ConfigError(*problems)

    def _secrets(self) -> Iterator[tuple[str, Secret]]:
        yield from find_in(self.file, Secret)
        for connection in self.connections.values():
            yield from connection.secrets


def load_config(path: Path) -> Config:
    return parse_config(read_text(path), path.absolute().parent)


def parse_config(text: str, directory: Path) -> Config:
    """One that is composed gets the text of its whole, which names it and is stored."""
    tables = tables_in(text)
    if tables.keys().isdisjoint(("include", "templates")):
        return _build(text, tables, directory)
    tables = composed(tables, directory)
    try:
        return _build(tomli_w.dumps(tables), tables, directory)
    except ConfigError as error:
        raise ConfigError(*(_with_route_named(problem, tables["routes"]) for problem in error.problems)) from None


def _with_route_named(problem: str, routes: Sequence[Mapping[str, Any]]) -> str:
    """Its number is in no file."""
    if found := re.match(r"routes\[(\d+)\]", problem):
        route = routes[int(found[1])]
        return f"routes[{route.get('name')} of {route.get('institution')}]{problem[found.end() :]}"
    return problem


def _build(text: str, tables: Mapping[str, Any], directory: Path) -> Config:
    file = validate(File, tables, "", directory)
    problems = list(Owners(file.institutions).contested())
    connections: dict[str, Connection] = {}
    for name, table in file.connections.items():
        try:
            connections[name] = build_connection(name, table, file.institutions, file.hub.url, directory)
        except ConfigError as error:
            problems += error.problems
    for connection in connections.values():
        problems += connection.unusable_sources({HUB_SOURCE, SHARED_SOURCE, *file.connections})
    for one, other in permutations(connections.values(), 2):
        if type(one.adapter) is type(other.adapter) and (why := one.adapter.conflict_with(other.adapter)):
            problems.append(f"connections.{one.name}: {why}")
    if problems:  # routes would only repeat them
        raise ConfigError(*problems)
    digest = hashlib.sha256(text.encode()).hexdigest()[:12]
    routes = _routes(file, connections)
    every_route = [route for some in routes.values() for route in some]
    return Config(text, digest, file, connections, routes, _policies(file, connections, every_route), directory)


def _routes(file: File, connections: Mapping[str, Connection]) -> dict[tuple[str, str], list[Route]]:
    problems: list[str] = []
    routes = defaultdict(list)
    for number, settings in enumerate(file.routes):
        key = f"routes[{number}]"
        problems += unknown_recipients(settings, key, file.institutions)
        try:
            if settings.institution not in file.institutions:
                raise ConfigError(f"{key}.institution: there is no institution {settings.institution}")
            if any((settings.institution, settings.name) == (it.institution, it.name) for it in file.routes[:number]):
                raise ConfigError(f"{key}.name: another route is named {settings.name}")
            for route in build_routes(settings, key, connections):
                routes[route.institution, route.event_type].append(route)
        except ConfigError as error:
            problems += error.problems
    if problems:
        raise ConfigError(*problems)
    return dict(routes)


def _policies(file: File, connections: Mapping[str, Connection], routes: Sequence[Route]) -> dict[str, Policy]:
    problems: list[str] = []
    policies = {}
    for name, settings in file.policies.items():
        try:
            if settings.institution not in file.institutions:
                raise ConfigError(f"policies.{name}.institution: there is no institution {settings.institution}")
            policies[name] = build_policy(name, settings, connections)
            check_against_routes(policies[name], routes)
        except ConfigError as error:
            problems += error.problems
    if problems:
        raise ConfigError(*problems)
    return policies
