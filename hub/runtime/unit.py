"""One Postgres transaction, and what has happened in it so far."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Table

from hub.config import Config
from hub.domain import Record
from hub.store.bulk import insert_all
from hub.store.ids import new_id
from hub.store.keyring import Keyring
from hub.store.tables.deliveries import deliveries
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
    salt: int | None = None
    """Set where old copies come again: 0 for a vendor, and the file's digest for an import.

    Content that a record has had before under the same salt is then a duplicate. Through the API it is a change back.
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


class Unit:
    def __init__(self, db: Connection, config: Config, keyring: Keyring) -> None:
        self.db = db
        self.config = config
        self.now = datetime.now(UTC)
        self.changes: list[Change] = []
        self.redecided: set[str] = set()
        """Alerts whose standing verdict has changed. The screenings that they hold are reviewed before the commit."""
        self.to_wake: set[str] = set()
        self._keyring = keyring
        self._rows: defaultdict[Table, list[Mapping[str, Any]]] = defaultdict(list)
        self._counts: Counter[tuple[str, str, str]] = Counter()

    def add(self, table: Table, row: Mapping[str, Any]) -> None:
        """Insert a row on the next `flush`. Until then, queries do not see it."""
        self._rows[table].append(row)

    def queue(self, delivery: Mapping[str, Any]) -> str:
        """Add a delivery, and wake its connection once this transaction has committed. Returns its id."""
        row = {"id": new_id(), "configuration": self.config.digest, **delivery}
        self._rows[deliveries].append(row)
        self.to_wake.add(row["connection"])
        cause = f"routed.{row['route']}" if row.get("route") else f"queued.{row['kind']}"
        self._counts[row["institution"], row["connection"], cause] += 1
        return str(row["id"])

    def count(self, institution: str, connection: str, name: str, value: int = 1) -> None:
        if value:
            self._counts[institution, connection, name] += value

    def flush(self) -> None:
        insert_all(self.db, self._rows)
        self._rows.clear()

    def finish(self) -> None:
        assert not (self.changes or self.redecided), (
            "changes must be routed before the commit: use hub.routing.transact"
        )
        for (institution, connection, name), value in self._counts.items():
            self.add(counters, {"institution": institution, "connection": connection, "name": name, "value": value})
        self.flush()

    def seal(self, value: bytes) -> bytes:
        return self._keyring.seal(self.db, value)

    def unseal(self, sealed: bytes) -> bytes:
        return self._keyring.unseal(self.db, sealed)
