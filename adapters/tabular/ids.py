"""Ids for rows that have none."""

import sqlite3
from datetime import UTC
from functools import cached_property
from hashlib import blake2b
from typing import Any

import msgspec
from pydantic import BaseModel

from hub.domain import Record, Transaction
from hub.sdk import FormerId

_NOT_CONTENT = ("source_id", "warnings", "extra")


def _given(model: BaseModel) -> dict[str, Any]:
    """Only what the row gave, so that ids stay as they are when the model gains a field."""
    fields = model.__dict__
    return {
        name: value for name in model.__pydantic_fields_set__ if (value := fields[name]) is not None and value != ()
    }


_encode = msgspec.json.Encoder(enc_hook=_given, order="deterministic").encode


class ContentIds:
    """An id is a hash of what a row means, not of how it is spelled, and the number of times that it has come up.

    So the same file gives the same ids, and two identical payments in it stay two. The counts are in a scratch
    database that spills to disk, because a dictionary of millions of rows would not fit in the importer's memory.
    """

    def next_id(self, record: Record, telling: dict[str, Any] | None, implied: bool) -> tuple[str, FormerId | None]:
        """`telling` is what the unread columns hold. `implied` says that the direction adds nothing to the parties."""
        content = _given(record)
        for name in _NOT_CONTENT:
            content.pop(name, None)
        if implied:
            content.pop("direction", None)
        if type(record) is Transaction:
            content["occurred_at"] = record.occurred_at.astimezone(UTC)  # one instant, whatever its offset
        digest = blake2b(_encode(content), digest_size=16).digest()
        # Rows that share 64 bits of the hash by chance share a count. Their ids still differ.
        key = int.from_bytes(digest[:8], signed=True)
        rest = blake2b(digest + _encode(telling), digest_size=8).digest() if telling else b""
        times, first_rest = self._count(key, rest)
        plain = f"row-{digest.hex()}-{times}"
        if not telling:
            return plain, None
        if times > 1:  # the first row of these needs no count of its own, which spares most rows a second one
            times = self._count(int.from_bytes(rest, signed=True), b"")[0] + (first_rest == rest)
        return f"row-{digest.hex()}{rest.hex()}-{times}", FormerId(plain, telling)

    def close(self) -> None:
        if "_seen" in self.__dict__:
            self._seen.connection.close()

    def _count(self, key: int, rest: bytes) -> tuple[int, bytes]:
        if self._seen.execute("INSERT OR IGNORE INTO seen VALUES (?, 1, ?)", (key, rest or 0)).rowcount:
            return 1, rest
        self._seen.execute("UPDATE seen SET times = times + 1 WHERE key = ?", (key,))
        times, first_rest = self._seen.execute("SELECT times, rest FROM seen WHERE key = ?", (key,)).fetchone()
        return times, first_rest or b""

    @cached_property
    def _seen(self) -> sqlite3.Cursor:
        return sqlite3.connect("", check_same_thread=False).executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -32000; PRAGMA temp_store = FILE;"
            "CREATE TABLE seen (key INTEGER PRIMARY KEY, times INTEGER, rest BLOB)"
        )
