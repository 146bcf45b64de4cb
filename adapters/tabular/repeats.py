"""Noticing that a file gives one id to different records, of which the hub would keep only the last."""

import sqlite3
from functools import cached_property

from hub.domain import Record, Transaction

_IN_MEMORY = 8192
_FILTER_MASK = (1 << 21) - 1
_BITS = bytes((1 << (n & 7)) | (1 << (n >> 3 & 7)) | (1 << (n >> 6)) for n in range(512))

_Seen = tuple[str, int, str, str]
"""The id, a hash of its row, the row's place, and what a later version of the record would differ in."""


class SeenIds:
    """Older ids go in batches to a scratch database, and a Bloom filter spares nearly every row a look at it."""

    def __init__(self) -> None:
        self._recent: dict[str, _Seen] = {}
        self._filter = bytearray(_FILTER_MASK + 1)

    def check(self, key: str, content: int, place: str, record: Record) -> None:
        """Raises `ValueError` unless the row is the first with its id, a copy of that one, or a later version."""
        versioned = record.source_updated_at or (type(record) is Transaction and record.status)
        version = _version(record) if versioned else ""
        hashed = hash(key)
        slot, bits = hashed & _FILTER_MASK, _BITS[hashed >> 32 & 511]
        held = self._filter[slot]
        if held & bits != bits:
            self._filter[slot] = held | bits
        elif (seen := self._find(key)) and seen[1] != content and not _follows(version, seen[3]):
            raise ValueError(
                f"source_id: {record.source_id[:80]!r} is repeated: {seen[2]} has this id with other content. Give "
                "each record an id of its own, such as by joining columns in a --mapping, or add source_updated_at"
            )
        self._recent[key] = (key, content, place, version)
        if len(self._recent) >= _IN_MEMORY:
            self._older.executemany("INSERT OR REPLACE INTO seen VALUES (?, ?, ?, ?)", self._recent.values())
            self._recent.clear()

    def close(self) -> None:
        if "_older" in self.__dict__:
            self._older.connection.close()

    def _find(self, key: str) -> _Seen | None:
        if key in self._recent or "_older" not in self.__dict__:
            return self._recent.get(key)
        seen: _Seen | None = self._older.execute("SELECT * FROM seen WHERE id = ?", (key,)).fetchone()
        return seen

    @cached_property
    def _older(self) -> sqlite3.Cursor:
        return sqlite3.connect("", check_same_thread=False).executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -2000; PRAGMA temp_store = FILE;"
            "CREATE TABLE seen (id TEXT PRIMARY KEY, content INTEGER, place TEXT, version TEXT) WITHOUT ROWID"
        )


def _version(record: Record) -> str:
    """What stays, and after a space what changes: the time of the update, or the status of one payment."""
    if record.source_updated_at or not isinstance(record, Transaction):
        return f"updated {record.source_updated_at}"
    debtor, creditor = record.debtor, record.creditor
    payment = (record.amount.value, debtor.account_number or debtor.name, creditor.account_number or creditor.name)
    return f"{hash(payment)} {record.status}"


def _follows(version: str, earlier: str) -> bool:
    return version != earlier and version.partition(" ")[0] == earlier.partition(" ")[0]
