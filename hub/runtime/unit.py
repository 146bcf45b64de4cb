"""One Postgres transaction, and what has happened in it so far."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table

from hub.config import Config
from hub.domain import Record
from hub.sdk import Finding, Stored
from hub.store.bulk import insert_all
from hub.store.keyring import Keyring
from hub.store.tables.flow import counters


@dataclass(frozen=True)
class Origin:
    """Where a change comes from."""

    institution: str
    source: str
    connection: str | None = None
    """Set where a vendor is the source. The change is never sent back there."""
    message_id: str | None = None
    history: bool = False
    shadow: bool = False
    is_fetched: bool = False
    """Whether the hub asked for it, as in a poll, and so will hear the same again."""
    replay_key: int | None = None
    """Set where old copies come again: 0 for a vendor, and the file's digest for an import.

    Content that a record has had before under the same key is then a duplicate. Through the API it is a change back.
    """


@dataclass(slots=True)
class Change:
    """An event that has yet to be routed."""

    type: str
    origin: Origin
    record_type: str
    record_id: str
    record: Record | None = None
    version: int | None = None
    source: str | None = None
    data: Mapping[str, Any] | None = None
    """The body of an event that is not a record's."""

    def stored(self, received_at: datetime) -> Stored[Any]:
        """For a record's event."""
        assert self.record and self.source and self.version
        return Stored(self.record_id, self.origin.institution, self.source, self.version, received_at, self.record)


class Displaced(NamedTuple):
    """An alert that has left a case, and needs another at the same case manager."""

    institution: str
    connection: str
    alert_id: str
    may_extend: bool = True
    """Whether it may be added to a case that the case manager has already."""
    gather_seconds: float = 0


class Unit:
    def __init__(self, db: Connection, config: Config, keyring: Keyring, known: dict[str, Any]) -> None:
        self.db = db
        self.config = config
        self.known = known
        """What the process has read once, and what stays true for as long as it runs."""
        self.now = datetime.now(UTC)
        self.changes: list[Change] = []
        self.unlinked: list[Change] = []
        """Written records whose references are new or changed. Links are brought up to date before the commit."""
        self.displaced: list[Displaced] = []
        self.redecided: set[str] = set()
        """Alerts whose standing verdict has changed. The screenings that they hold are reviewed before the commit."""
        self.to_review: set[str] = set()
        """Payments and actors whose screenings, if they have any, are reviewed before the commit."""
        self.doubts: list[tuple[str, Finding]] = []
        """Findings of the packages beneath `hub.findings`, each with its institution."""
        self.to_wake: set[str] = set()
        self._keyring = keyring
        self._rows: defaultdict[Table, list[Mapping[str, Any]]] = defaultdict(list)
        self._counts: Counter[tuple[str, str, str]] = Counter()

    @property
    def has_consequences(self) -> bool:
        return bool(self.changes or self.unlinked or self.displaced or self.redecided or self.to_review or self.doubts)

    def add(self, table: Table, row: Mapping[str, Any]) -> None:
        """Insert a row on the next `flush`. Until then, queries do not see it."""
        self._rows[table].append(row)

    def count(self, institution: str, connection: str, name: str, value: int = 1) -> None:
        if value:
            self._counts[institution, connection, name] += value

    def flush(self) -> None:
        insert_all(self.db, self._rows)
        self._rows.clear()

    def finish(self) -> None:
        assert not self.has_consequences, "changes must be routed before the commit: use hub.routing.transact"
        for (institution, connection, name), value in self._counts.items():
            self.add(counters, {"institution": institution, "connection": connection, "name": name, "value": value})
        self.flush()

    def seal(self, value: bytes) -> bytes:
        return self._keyring.seal(self.db, value)

    def unseal(self, sealed: bytes) -> bytes:
        return self._keyring.unseal(self.db, sealed)
