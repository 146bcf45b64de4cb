"""A process's hold on the hub: its configuration, its database, and a way to wake workers."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hub.config import Config
from hub.runtime.unit import Unit
from hub.store.database import Database
from hub.store.keyring import Keyring, MasterKey

Wake = Callable[[Collection[str]], None]
"""Tells workers that these connections have work. It may fail without a word: the scheduler tells them again."""


class Hub:
    def __init__(self, config: Config, database: Database, wake: Wake, master_keys: Sequence[MasterKey] = ()) -> None:
        self.config = config
        self.database = database
        self.wake = wake
        self.keyring = Keyring(master_keys)
        self._known: dict[str, Any] = {}

    @contextmanager
    def unit(self, scope: str, *, reporting: bool = False) -> Iterator[Unit]:
        """For reading, and for writes that cause no event. Others go through `hub.routing.transact`."""
        with self.database.transaction(scope, reporting=reporting) as db:
            unit = Unit(db, self.config, self.keyring, self._known)
            yield unit
            unit.finish()
        if unit.to_wake:
            self.wake(unit.to_wake)
