"""A dictionary for millions of keys, which would not fit in the importer's memory."""

import sqlite3
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal

import msgspec

_IN_MEMORY = 2048
_FILTER_MASK = (1 << 20) - 1
_BITS = bytes((1 << (n & 7)) | (1 << (n >> 3 & 7)) | (1 << (n >> 6)) for n in range(512))


class Scratch:
    """Older keys go in batches to a database on disk, and a Bloom filter spares most new keys a look at it."""

    def __init__(self, key_type: Literal["TEXT", "INTEGER"], cache_mb: int) -> None:
        self._key_type, self._cache_mb = key_type, cache_mb
        self._recent: dict[str | int, Any] = {}

    def swap(self, key: str | int, value: tuple[Any, ...]) -> Any:
        """Keeps `value`, and gives what the key had before, or None."""
        recent = self._recent
        if len(recent) >= _IN_MEMORY:
            self._spill()
        hashed = hash(key)
        slot, bits, before = hashed & _FILTER_MASK, _BITS[hashed >> 32 & 511], None
        held = self._filter[slot]
        if held & bits != bits:
            self._filter[slot] = held | bits
        else:
            before = self._find(key)
        recent[key] = value
        return before

    def get(self, key: str | int) -> Any:
        """What the key has, or None. A tuple may come back as a list."""
        hashed = hash(key)
        bits = _BITS[hashed >> 32 & 511]
        return self._find(key) if self._filter[hashed & _FILTER_MASK] & bits == bits else None

    def values(self) -> Iterator[Any]:
        self._spill()
        return (msgspec.json.decode(value) for (value,) in self._older.connection.execute("SELECT value FROM held"))

    def close(self) -> None:
        if "_older" in self.__dict__:
            self._older.connection.close()

    def _find(self, key: str | int) -> Any:
        if (value := self._recent.get(key)) is not None or "_older" not in self.__dict__:
            return value
        found = self._older.execute("SELECT value FROM held WHERE key = ?", (key,)).fetchone()
        return msgspec.json.decode(found[0]) if found else None

    def _spill(self) -> None:
        batch = msgspec.json.encode(self._recent).decode()  # as one value, which is far quicker than row by row
        self._older.execute("INSERT OR REPLACE INTO held SELECT key, value FROM json_each(?)", (batch,))
        self._recent.clear()

    @cached_property
    def _filter(self) -> bytearray:
        return bytearray(_FILTER_MASK + 1)

    @cached_property
    def _older(self) -> sqlite3.Cursor:
        return sqlite3.connect("", check_same_thread=False).executescript(
            f"PRAGMA journal_mode = OFF; PRAGMA cache_size = -{self._cache_mb * 1000}; PRAGMA temp_store = FILE;"
            f"CREATE TABLE held (key {self._key_type} PRIMARY KEY, value TEXT) WITHOUT ROWID"
        )
