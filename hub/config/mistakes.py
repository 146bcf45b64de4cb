"""What is wrong with a configuration that can still be started. `amlhub check` refuses it, and a process logs it."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from urllib.parse import urlsplit

from hub.config.loading import Config
from hub.sdk.tls import Tls


def mistakes_of(config: Config) -> Iterator[str]:
    for name, connection in config.connections.items():
        yield from _of_tls(f"connections.{name}.tls", connection.settings.tls, connection.urls)
    if (oidc := config.hub.oidc) and oidc.tls:
        yield from _of_tls("hub.oidc.tls", oidc.tls, [oidc.jwks_url])
    numbers = {(each.institution, each.name): number for number, each in enumerate(config.file.routes)}
    yield from dict.fromkeys(
        f"routes[{numbers[route.institution, route.name]}].when: {mistake}"
        for some in config.routes.values()
        for route in some
        for mistake in (route.condition.mistakes if route.condition else ())
    )
    for name, policy in config.policies.items():
        for number, rule in enumerate(policy.rules):
            yield from (f"policies.{name}.rules[{number}].when: {each}" for each in rule.condition.mistakes)


def _of_tls(key: str, tls: Tls, urls: Sequence[str]) -> Iterator[str]:
    if tls == Tls():
        return
    try:
        found = [*tls.obstacles({urlsplit(url).hostname or "" for url in urls})]
        found += [str(each) for each in tls.expiries() if each.at < datetime.now(UTC)]
    except ValueError as error:
        found = [str(error)]
    yield from (f"{key}: {each}" for each in found)
