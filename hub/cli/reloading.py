"""SIGHUP: reading the configuration again. A file that is wrong in any way is logged, and changes nothing."""

import signal
from dataclasses import dataclass
from pathlib import Path

import structlog

from hub.cli.opening import Servers
from hub.cli.options import CommandError
from hub.config import Config, ConfigError, load_config
from hub.runtime.hub import Hub
from hub.runtime.startup import activate
from hub.store.database import EVERY_INSTITUTION, DatabaseDown
from hub.store.keyring import Keyring, MissingKey

log = structlog.get_logger()


@dataclass
class Setup:
    """What a process runs on. A forked part inherits it, with the last good configuration and the signal handler."""

    path: Path
    servers: Servers
    config: Config
    _is_asked: bool = False  # not an Event, whose lock a signal handler could wait on for ever

    def listen_for_hangup(self) -> None:
        signal.signal(signal.SIGHUP, lambda *_: setattr(self, "_is_asked", True))

    def is_reload_due(self) -> bool:
        """True once for each request."""
        if not self._is_asked:
            return False
        self._is_asked = False
        return True

    def reload(self, hub: Hub) -> bool:
        """Returns whether the file was taken up. It is, even unchanged, since a secret's file may have changed."""
        try:
            self._take_up(hub, load_checked(self.path))
        except (ConfigError, CommandError, MissingKey) as error:
            log.error("configuration_refused", kept=self.config.digest, problems=str(error).splitlines())
        except DatabaseDown:
            log.error("configuration_refused", kept=self.config.digest, problems=["the database is out of reach"])
        except Exception:  # such as an adapter's bug in reading its settings
            log.exception("configuration_refused", kept=self.config.digest)
        else:
            log.info("configuration_reloaded", configuration=self.config.digest)
            return True
        return False

    def reload_without_hub(self) -> bool:
        """For the parent of the parts, which must hold no connection when it forks."""
        hub = Hub(self.config, self.servers.database(), lambda names: None)
        try:
            return self.reload(hub)
        finally:
            hub.database.close()

    def _take_up(self, hub: Hub, config: Config) -> None:
        _check_owners(self.config, config)
        keyring = Keyring(self.servers.master_keys(config))
        with hub.unit(EVERY_INSTITUTION) as unit:
            keyring.load(unit.db)
            activate(unit, config)
        hub.keyring, hub.config, self.config = keyring, config, config


def load_checked(path: Path) -> Config:
    config = load_config(path)
    config.check_secrets()
    return config


def _check_owners(old: Config, new: Config) -> None:
    """A connection's waiting deliveries, marks and tokens are its institution's, and no other could see them."""
    for name, connection in new.connections.items():
        if (before := old.connections.get(name)) and before.institution != connection.institution:
            raise ConfigError(f"connections.{name}.institution: it is {before.institution}'s; use a new name")
