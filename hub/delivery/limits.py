"""A connection's concurrency, breaker and rate limit. They live in Postgres, so that all workers share them."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import bindparam, func, select, text, update

from hub.config import Connection
from hub.delivery.job import Ending
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.tables.deliveries import connections

_ROW = connections.c.name == bindparam("connection")
_LOCK = select(connections, func.now().label("now")).where(_ROW).with_for_update(key_share=True)
_SAVE = update(connections).where(_ROW)
_NEXT_TURN = text("""
    INSERT INTO rate_limits AS r VALUES (:connection, :institution, clock_timestamp() + :gap)
    ON CONFLICT (name) DO UPDATE SET next_call_at = greatest(r.next_call_at, clock_timestamp()) + :gap
    RETURNING next_call_at - :gap - clock_timestamp(), set_config('synchronous_commit', 'off', true)
""")


@dataclass
class Allowance:
    """A connection's row, locked for one transaction."""

    unit: Unit
    connection: Connection
    worker: str

    def __post_init__(self) -> None:
        row = self.unit.db.execute(_LOCK, {"connection": self.connection.name}).one()
        self._row, self._now = row, row.now
        self.failures: int = row.failures
        self._blocked_until = row.blocked_until
        self._others = {
            name: held
            for name, held in row.slots.items()
            if name != self.worker and held["until"] > row.now.timestamp()
        }

    def note(self, endings: Sequence[Ending]) -> None:
        breaker = self.connection.settings.breaker
        for ending in endings:
            if ending.health == "well":
                self.failures = 0
            elif ending.health == "failing":
                self.failures += 1
            elif ending.health == "throttled":
                self._block(ending.retry_in)
        if self.is_probing and any(ending.health == "failing" for ending in endings):
            self._block(breaker.seconds)

    @property
    def is_probing(self) -> bool:
        """After too many failures in a row, one delivery at a time finds out whether the vendor is back."""
        return self.failures >= self.connection.settings.breaker.failures

    @property
    def free_slots(self) -> int:
        if self._row.paused or (self._blocked_until and self._blocked_until > self._now):
            return 0
        total = 1 if self.is_probing else self.connection.settings.concurrency
        return max(0, total - sum(int(held["count"]) for held in self._others.values()))

    def save(self, slots: int) -> None:
        until = self._now.timestamp() + self.unit.config.hub.lease_seconds
        held = {**self._others, self.worker: {"count": slots, "until": round(until)}} if slots else self._others
        state = {"failures": self.failures, "blocked_until": self._blocked_until, "slots": held}
        if any(getattr(self._row, name) != value for name, value in state.items()):
            self.unit.db.execute(_SAVE, {"connection": self.connection.name, **state})

    def _block(self, seconds: float) -> None:
        until = self._now + timedelta(seconds=seconds)
        self._blocked_until = max(until, self._blocked_until or until)


def take_turn(hub: Hub, connection: Connection) -> float:
    """Book the next request under the rate limit. Returns the monotonic time at which it may be made."""
    assert connection.settings.rate_limit
    gap = timedelta(seconds=1 / connection.settings.rate_limit)
    with hub.database.transaction(connection.institution) as db:
        who = {"connection": connection.name, "institution": connection.institution}
        wait: timedelta = db.execute(_NEXT_TURN, {**who, "gap": gap}).one()[0]
        return time.monotonic() + wait.total_seconds()
