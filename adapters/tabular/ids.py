"""Ids for rows that have none."""

import sqlite3
from datetime import UTC
from functools import cached_property
from hashlib import blake2b
from typing import Any

import msgspec
from pydantic import BaseModel

from hub.domain import Record, Transaction

_NOT_CONTENT = ("source_id", "warnings", "extra")


def _given(model: BaseModel) -> dict[str, Any]:
    """Only what the row gave, so that ids stay as they are when the model gains a field."""
    fields = model.__dict__
    return {name: value for name in model.model_fields_set if (value := fields[name]) is not None and value != ()}


_encode = msgspec.json.Encoder(enc_hook=_given, order="deterministic").encode


class ContentIds:
    """An id is a hash of what a row means, not of how it is spelled, and the number of times that it has come up.

    So the same file gives the same ids, and two identical payments in it stay two. The counts are in a scratch
    database that spills to disk, because a dictionary of millions of rows would not fit in the importer's memory.
    """

    def next_id(self, record: Record) -> str:
        content = _given(record)
        for name in _NOT_CONTENT:
            content.pop(name, None)
        if type(record) is Transaction:
            content["occurred_at"] = record.occurred_at.astimezone(UTC)  # one instant, whatever its offset
        digest = blake2b(_encode(content), digest_size=16).digest()
        # Rows that share 64 bits of the hash by chance share a count. Their ids still differ.
        return f"row-{digest.hex()}-{self._count(int.from_bytes(digest[:8], signed=True))}"

    def close(self) -> None:
        if "_seen" in self.__dict__:
            self._seen.connection.close()

    def _count(self, key: int) -> int:
        if self._seen.execute("INSERT OR IGNORE INTO seen VALUES (?, 1)", (key,)).rowcount:
            return 1
        self._seen.execute("UPDATE seen SET times = times + 1 WHERE key = ?", (key,))
        return int(self._seen.execute("SELECT times FROM seen WHERE key = ?", (key,)).fetchone()[0])

    @cached_property
    def _seen(self) -> sqlite3.Cursor:
        return sqlite3.connect("", check_same_thread=False).executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -32000; PRAGMA temp_store = FILE;"
            "CREATE TABLE seen (key INTEGER PRIMARY KEY, times INTEGER)"
        )
