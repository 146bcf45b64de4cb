"""One configuration from many files, with what institutions have in common stated once as a template."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hub.config.errors import ConfigError, validate
from hub.config.routes import OneOrMore
from hub.sdk import Settings

Table = dict[str, Any]

_ANSWER = re.compile(r"""(?<![\w.])answers(?:\.(\w+)\b(?!\s*\()|\[\s*["']([^"']*)["']\s*\])""")
_NAMED = ("institutions", "connections", "policies", "templates")
_LISTS_OF_SERVICES = ("to", "shadow", "ask")


class Template(Settings):
    institution: Table = Field(default_factory=dict)
    connections: dict[str, Table] = Field(default_factory=dict)
    routes: list[Table] = Field(default_factory=list)
    policies: dict[str, Table] = Field(default_factory=dict)


class _Parts(Settings):
    """What any file may hold. Its content is checked once all is put together."""

    institutions: dict[str, Table] = Field(default_factory=dict)
    connections: dict[str, Table] = Field(default_factory=dict)
    routes: list[Table] = Field(default_factory=list)
    policies: dict[str, Table] = Field(default_factory=dict)
    templates: dict[str, Template] = Field(default_factory=dict)


class _Main(_Parts):
    hub: Table = Field(default_factory=dict)
    include: OneOrMore = ()


class _Uses(Settings):
    template: Annotated[OneOrMore, BeforeValidator(lambda value: value or ())] = ()


def read_text(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except FileNotFoundError:
        raise ConfigError(f"{path}: no such file; `amlhub init` writes one") from None
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ConfigError(f"{path}: the file must be saved as UTF-8") from None


def tables_in(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"not valid TOML: {error}") from None


def composed(tables: Table, directory: Path) -> Table:
    """The same configuration with no `include` and no templates."""
    main = validate(_Main, tables, "", directory)
    for path in _included(main.include, directory):
        try:
            _add(main, validate(_Parts, tables_in(read_text(path)), "", directory))
        except ConfigError as error:
            raise ConfigError(*(f"{path.name}: {problem}" for problem in error.problems)) from None
    own_routes, routes = list(main.routes), []
    for name, table in main.institutions.items():
        key, given = f"institutions.{name}", Template()
        for used in validate(_Uses, {"template": table.pop("template", None)}, key, directory).template:
            if used not in main.templates:
                raise ConfigError(f"{key}.template: there is no template {used}")
            given = _on_top(given, main.templates[used])
        routes += _apply(Template.model_validate(_filled(given.model_dump(), name)), name, main, own_routes)
    return {**main.model_dump(exclude={"include", "templates"}), "routes": routes + own_routes}


def _included(patterns: tuple[str, ...], directory: Path) -> Iterator[Path]:
    for pattern in patterns:
        start, rest = (Path("/"), pattern[1:]) if pattern.startswith("/") else (directory, pattern)
        if not (found := sorted(start.glob(rest)) if rest.strip("./") else []):
            raise ConfigError(f"include: no file matches {pattern}")
        yield from (path for path in found if not path.name.startswith("."))


def _add(main: _Parts, part: _Parts) -> None:
    for section in _NAMED:
        have, new = getattr(main, section), getattr(part, section)
        if twice := sorted(have.keys() & new.keys()):
            raise ConfigError(*(f"{section}.{name}: another file has this too" for name in twice))
        have.update(new)
    main.routes.extend(part.routes)


def _on_top(below: Template, above: Template) -> Template:
    routes = {route.get("name", number): route for number, route in enumerate([*below.routes, *above.routes])}
    return Template.model_validate(_merged(below.model_dump(), above.model_dump()) | {"routes": [*routes.values()]})


def _apply(template: Template, name: str, main: _Parts, own_routes: list[Table]) -> list[Table]:
    """Returns its routes. One of the institution's own that has the same name is taken out of `own_routes`."""
    whose = {"institution": name}
    renamed = {each: f"{name}-{each}" for each in template.connections}
    main.institutions[name] = _merged(template.institution, main.institutions[name])
    for each, table in template.connections.items():
        main.connections[renamed[each]] = _merged(table | whose, _own(main.connections, renamed[each], name))
    for each, table in template.policies.items():
        key = f"{name}-{each}"
        main.policies[key] = _merged(_pointed(table, renamed) | whose, _own(main.policies, key, name))
    routes = []
    for route in template.routes:
        alike = (it for it in own_routes if (it.get("institution"), it.get("name")) == (name, route.get("name")))
        if own := next(alike, None):
            own_routes.remove(own)
        routes.append(_merged(_pointed(route, renamed) | whose, own or {}))
    return routes


def _own(tables: Mapping[str, Table], key: str, institution: str) -> Table:
    if tables.get(key, {}).get("institution", institution) != institution:
        raise ConfigError(f"institutions.{institution}.template: it gives the name {key}, which is another's")
    return tables.get(key, {})


def _merged(below: Table, above: Table) -> Table:
    """Key by key, but credentials of another `type` replace the old ones whole."""
    if above.get("type", below.get("type")) != below.get("type"):
        return above
    both = {key for key in below.keys() & above.keys() if isinstance(below[key], dict) and isinstance(above[key], dict)}
    return {**below, **above, **{key: _merged(below[key], above[key]) for key in both}}


def _pointed(table: Table, renamed: Mapping[str, str]) -> Table:
    """A route or a policy names the template's connections by their short names."""

    def service(name: object) -> object:
        connection, dot, rest = str(name).partition(".")
        return f"{renamed[connection]}{dot}{rest}" if connection in renamed else name

    def with_answers(rule: Any) -> Any:
        if not (isinstance(rule, dict) and isinstance(rule.get("when"), str)):
            return rule
        return rule | {"when": _ANSWER.sub(lambda found: f'answers["{service(found[1] or found[2])}"]', rule["when"])}

    changed = dict(table)
    if isinstance(table.get("rules"), list):
        changed["rules"] = [*map(with_answers, table["rules"])]
    for key in (*_LISTS_OF_SERVICES, "if_missing"):
        if isinstance(value := table.get(key), dict):
            changed[key] = {service(name): part for name, part in value.items()}
        elif value is not None:
            changed[key] = [*map(service, value)] if isinstance(value, list) else service(value)
    return changed


def _filled(value: Any, institution: str) -> Any:
    if isinstance(value, dict):
        return {_filled(key, institution): _filled(part, institution) for key, part in value.items()}
    if isinstance(value, list):
        return [_filled(part, institution) for part in value]
    if isinstance(value, str):
        return value.replace("{institution}", institution).replace(
            "{INSTITUTION}", institution.upper().replace("-", "_")
        )
    return value
