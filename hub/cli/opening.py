"""From a command's options and environment to a running `Hub`."""

import getpass
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy.exc import ArgumentError

from hub.cli.embedded.servers import Embedded
from hub.cli.options import CommandError
from hub.config import Config, load_config
from hub.intake.relinking import finish_upgrade
from hub.runtime.hub import Hub, Wake
from hub.runtime.startup import register
from hub.store.database import EVERY_INSTITUTION, Database
from hub.store.keyring import MasterKey
from hub.store.migrate import current_revision, migrate, needed_revision
from hub.worker.redis_address import broker_settings


@dataclass(frozen=True)
class Servers:
    """Outside servers where the environment names them, and otherwise the embedded ones."""

    data_dir: Path

    @property
    def embedded(self) -> Embedded:
        return Embedded(self.data_dir)

    @property
    def has_own_postgres(self) -> bool:
        return not os.environ.get("AMLHUB_DATABASE_URL")

    @property
    def has_own_redis(self) -> bool:
        return not os.environ.get("AMLHUB_REDIS_URL")

    @property
    def redis_url(self) -> str:
        return os.environ.get("AMLHUB_REDIS_URL") or self.embedded.redis_url

    def check_addresses(self) -> None:
        """Before anything is started, since a part that cannot use one would only fail over and over."""
        if not self.has_own_postgres:
            self.database().close()
        try:
            if not self.has_own_redis:
                broker_settings(self.redis_url)
        except ValueError as error:
            raise CommandError(f"AMLHUB_REDIS_URL cannot be used: {error}") from None

    def database(self) -> Database:
        try:
            return Database(os.environ.get("AMLHUB_DATABASE_URL") or self.embedded.database_url)
        except (ArgumentError, ValueError):
            raise CommandError("AMLHUB_DATABASE_URL must look like postgresql://user:password@host/database") from None

    def master_keys(self, config: Config) -> list[MasterKey]:
        try:
            secrets = [secret.reveal() for secret in config.hub.encryption_keys]
        except ValueError as error:
            raise CommandError(f"hub.encryption_keys: {error}") from None
        return [
            MasterKey(secret) for secret in secrets + ([self.embedded.master_key()] if self.has_own_postgres else [])
        ]

    @contextmanager
    def postgres(self, *, or_join: bool = True) -> Iterator[None]:
        with ExitStack() as stack:
            if self.has_own_postgres:
                stack.enter_context(self.embedded.postgres(or_join=or_join))
            yield


def connect(config: Config, servers: Servers, wake: Wake, *, may_migrate: bool) -> Hub:
    database = servers.database()
    if current_revision(database) != needed_revision():
        if not may_migrate:
            raise CommandError("the database does not have this version's schema: run `amlhub migrate`")
        migrate(database)
    hub = Hub(config, database, wake, servers.master_keys(config))
    with hub.unit(EVERY_INSTITUTION) as unit:
        hub.keyring.ensure_data_key(unit.db)
        hub.keyring.load(unit.db)
        register(unit, config)
    finish_upgrade(hub)
    return hub


@contextmanager
def open_hub(config_path: Path, data_dir: Path) -> Iterator[Hub]:
    """For a command that does one thing and ends, beside a running hub or without one.

    It wakes no worker: the scheduler finds what it queued within a moment.
    """
    config, servers = load_config(config_path), Servers(data_dir)
    with servers.postgres():
        is_new = current_revision(probe := servers.database()) is None
        probe.close()
        hub = connect(config, servers, lambda names: None, may_migrate=is_new or servers.has_own_postgres)
        try:
            yield hub
        finally:
            hub.database.close()


def chosen_institution(config: Config, institution: str | None) -> str:
    if institution is None and len(config.institutions) == 1:
        return next(iter(config.institutions))
    if institution is None or institution not in config.institutions:
        raise CommandError(f"--institution must be one of: {', '.join(config.institutions)}")
    return institution


def operator_name() -> str:
    """Who runs this command, for the audit trail."""
    with suppress(OSError, KeyError):
        return f"cli:{getpass.getuser()}"
    return f"cli:{os.getuid()}"
