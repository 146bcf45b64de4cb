"""The `[connections.*]` tables: keys that every connection has, and the adapter that reads the rest."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field

from hub.config.errors import ConfigError, validate
from hub.config.inbound import Inbound
from hub.config.institutions import Institution
from hub.config.masking import Masking
from hub.domain import Typology
from hub.domain.identity import CORE_SOURCE, HUB_SOURCE
from hub.sdk import Adapter, ImportOptions, MutualTlsAuth, OAuth1Auth, Secret, Settings, Url
from hub.sdk.discovery import adapter_named, check_options
from hub.sdk.http import spellings_of_all
from hub.sdk.offers import Offers
from hub.sdk.settings import find_in
from hub.sdk.tls import Expiry, ProxyLogin, Tls, proxy_address
from hub.sdk.transport import Transport, is_loopback
from hub.store.database import EVERY_INSTITUTION

SHARED_SOURCE = "shared"
"""The source of the warnings that other institutions send."""


class Retry(Settings):
    attempts: int = Field(default=12, ge=1)
    first_seconds: float = Field(default=1, gt=0)
    longest_seconds: float = Field(default=600, gt=0)


class Breaker(Settings):
    failures: int = Field(default=5, ge=1)
    seconds: float = Field(default=5, gt=0)


class Common(Settings):
    adapter: str
    institution: str
    inbound: Inbound | None = None
    channels: dict[str, Inbound] = Field(default_factory=dict)
    tls: Tls = Tls()
    proxy: Url | None = None
    proxy_auth: ProxyLogin | None = None
    allow_http: bool = False
    timeout_seconds: float = Field(default=30, gt=0, le=3600)
    poll_seconds: float = Field(default=60, gt=0)
    concurrency: int = Field(default=16, ge=1, le=1000)
    rate_limit: float | None = Field(default=None, gt=0, description="Requests a second.")
    silent_after_seconds: float | None = Field(default=None, gt=0)
    stuck_after_seconds: float = Field(default=900, gt=0)
    retry: Retry = Retry()
    breaker: Breaker = Breaker()
    typologies: dict[str, Typology] = Field(default_factory=dict)
    distribute: bool = Field(default=False, description="Whether its alerts go to the institutions that they concern.")
    mask: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Connection:
    name: str
    settings: Common
    adapter: Adapter[Any]
    offers: Offers
    masking: Masking

    @property
    def institution(self) -> str:
        return self.settings.institution

    @property
    def scope(self) -> str:
        """The rows that work for this connection may see."""
        return EVERY_INSTITUTION if self.settings.distribute else self.institution

    def serves(self, institution: str) -> bool:
        """Whether the institution may have alerts from it."""
        return self.scope in (institution, EVERY_INSTITUTION)

    def inbound_for(self, channel: str) -> Inbound | None:
        """None for a channel that cannot be pushed to."""
        offered = self.offers.channels.get(channel)
        return self.settings.channels.get(channel, self.settings.inbound) if offered and offered.pushed else None

    def new_transport(self) -> Transport:
        proxy = proxy_address(self.settings.proxy, self.settings.proxy_auth)
        return Transport(self.urls, self.settings.tls, proxy, self.settings.timeout_seconds)

    @property
    def urls(self) -> list[Url]:
        return [url for _, url in find_in(self.adapter.settings, Url)]

    @cached_property
    def expiries(self) -> list[Expiry]:
        """Of the files as they were first read. A reload reads them again."""
        try:
            return self.settings.tls.expiries()
        except ValueError:  # `unusable_files` says why
            return []

    @cached_property
    def secrets(self) -> list[tuple[str, Secret]]:
        both = (self.settings, self.adapter.settings)
        return [found for settings in both for found in find_in(settings, Secret, f"connections.{self.name}")]

    @cached_property
    def secret_spellings(self) -> list[bytes]:
        return [each.encode() for each in spellings_of_all(secret.reveal() for _, secret in self.secrets)]

    def unusable_sources(self, reserved: Collection[str]) -> Iterator[str]:
        """For what it takes in from the institution's own systems."""
        key, own = f"connections.{self.name}", self.offers.own
        for source in sorted({each.source for each in own}.intersection(reserved)):
            yield f"{key}: the source {source} is the name of a connection, or of the hub itself"
        if own and self.settings.distribute:
            yield f"{key}.distribute: what an institution's own systems send is not handed to others"
        for options in (each for each in own if isinstance(each, ImportOptions)):
            try:
                check_options(options)
            except ValueError as error:
                yield f"{key}: {error}"

    def unusable_files(self) -> Iterator[str]:
        try:
            self.settings.tls.check_files()
        except ValueError as error:
            yield f"connections.{self.name}.tls: cannot load the certificates ({error})"
        for key, auth in find_in(self.adapter.settings, OAuth1Auth, f"connections.{self.name}"):
            try:
                auth.signing_key  # noqa: B018
            except ValueError as error:
                yield f"{key}: {error}"


def build_connection(
    name: str, table: Mapping[str, Any], institutions: Mapping[str, Institution], hub_url: str | None, directory: Path
) -> Connection:
    key = f"connections.{name}"
    if name in (CORE_SOURCE, HUB_SOURCE, SHARED_SOURCE):
        raise ConfigError(f"{key}: this name is reserved")
    own = {setting: value for setting, value in table.items() if setting not in Common.model_fields}
    problems: list[str] = []
    try:
        common = validate(Common, {setting: table[setting] for setting in table.keys() - own.keys()}, key, directory)
        masking = Masking(key, common.mask, common.drop)
    except ConfigError as error:
        problems += error.problems
    try:
        adapter_class = adapter_named(str(table.get("adapter")))
        settings = validate(adapter_class.settings_class, own, key, directory)
    except ValueError as error:
        problems.append(f"{key}.adapter: {error}" if "adapter" in table else f"{key}: has only {', '.join(table)}")
    except ConfigError as error:
        problems += error.problems
    if problems:
        raise ConfigError(*problems)
    if common.institution not in institutions:
        raise ConfigError(f"{key}.institution: there is no institution {common.institution}")
    holder = institutions[common.institution]
    if common.distribute and not holder.supervises:
        raise ConfigError(f"{key}.distribute: only an institution with supervises = true holds a connection for others")
    site = holder.site(common.institution, name, hub_url)
    # To an adapter, a site with no codes owns every account, which leaves it to the hub to say whose each is.
    adapter = adapter_class(settings, replace(site, bics=(), bank_codes=()) if common.distribute else site)
    connection = Connection(name, common, adapter, Offers(adapter), masking)
    if problems := list(_contradictions(connection, key)):
        raise ConfigError(*problems)
    return connection


def _contradictions(connection: Connection, key: str) -> Iterator[str]:
    common, own = connection.settings, connection.adapter.settings
    for place, url in find_in(own, Url, key):
        if url.lower().startswith("http:") and not (common.allow_http or is_loopback(url)):
            yield f"{place}: plain http is for loopback; use https, or set allow_http = true"
    for place, _ in find_in(own, MutualTlsAuth, key):
        if not common.tls.has_identity:
            yield f"{place}: mtls needs tls.cert or tls.pkcs12"
    if common.proxy_auth and not common.proxy:
        yield f"{key}.proxy_auth: needs proxy"
    pushed = sorted(name for name, channel in connection.offers.channels.items() if channel.pushed)
    for channel in common.channels.keys() - pushed:
        yield f"{key}.channels.{channel}: no such channel; this connection has: {', '.join(pushed) or 'none'}"
    if common.inbound and not pushed:
        yield f"{key}.inbound: this connection takes no pushes"
