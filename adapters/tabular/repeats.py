"""Noticing that a file gives one id to different records, of which the hub would keep only the last."""

import sqlite3
from functools import cached_property

import msgspec

from hub.domain import Record, Transaction

_IN_MEMORY = 2048
_FILTER_MASK = (1 << 20) - 1
_BITS = bytes((1 << (n & 7)) | (1 << (n >> 3 & 7)) | (1 << (n >> 6)) for n in range(512))

_Seen = tuple[int, str, str]
"""A hash of an id's row, the row's place, and what a later version of the record would differ in."""


class SeenIds:
    """Older ids go in batches to a scratch database, and a Bloom filter spares nearly every row a look at it."""

    def __init__(self) -> None:
        self._recent: dict[str, _Seen] = {}

    def check(self, key: str, content: int, place: str, record: Record) -> None:
        """Raises `ValueError` unless the row is the first with its id, a copy of that one, or a later version."""
        versioned = record.source_updated_at or (type(record) is Transaction and record.status)
        version = _version(record) if versioned else ""
        hashed = hash(key)
        slot, bits = hashed & _FILTER_MASK, _BITS[hashed >> 32 & 511]
        held = self._filter[slot]
        if held & bits != bits:
            self._filter[slot] = held | bits
        elif (seen := self._find(key)) and seen[0] != content and not _follows(version, seen[2]):
            raise ValueError(
                f"source_id: {record.source_id[:80]!r} is repeated: {seen[1]} has this id with other content. Give "
                "each record an id of its own, such as by joining columns in a --mapping, or add source_updated_at"
            )
        self._recent[key] = (content, place, version)
        if len(self._recent) >= _IN_MEMORY:
            batch = msgspec.json.encode(self._recent).decode()  # as one value, which is far quicker than row by row
            self._older.execute("INSERT OR REPLACE INTO seen SELECT key, value FROM json_each(?)", (batch,))
            self._recent.clear()

    def close(self) -> None:
        if "_older" in self.__dict__:
            self._older.connection.close()

    def _find(self, key: str) -> _Seen | None:
        if key in self._recent or "_older" not in self.__dict__:
            return self._recent.get(key)
        found = self._older.execute("SELECT row FROM seen WHERE id = ?", (key,)).fetchone()
        return msgspec.json.decode(found[0], type=_Seen) if found else None

    @cached_property
    def _filter(self) -> bytearray:
        return bytearray(_FILTER_MASK + 1)

    @cached_property
    def _older(self) -> sqlite3.Cursor:
        return sqlite3.connect("", check_same_thread=False).executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -1000; PRAGMA temp_store = FILE;"
            "CREATE TABLE seen (id TEXT PRIMARY KEY, row TEXT) WITHOUT ROWID"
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
