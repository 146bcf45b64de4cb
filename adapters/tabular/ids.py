"""Ids for rows that have none."""

import sqlite3
from functools import cached_property
from hashlib import blake2b

from hub.domain import Record, Transaction

_NOT_CONTENT = {"source_id", "warnings", "extra", "occurred_at"}
_COUNT = "INSERT INTO seen VALUES (?, 1) ON CONFLICT DO UPDATE SET times = times + 1 RETURNING times"


class ContentIds:
    """An id is a hash of what a row means, not of how it is spelled, and the number of times that it has come up.

    So the same file gives the same ids, and two identical payments in it stay two. The counts are in a scratch
    database that spills to disk, because a dictionary of millions of rows would not fit in the importer's memory.
    """

    def identify(self, record: Record) -> Record:
        # Leaving defaults out keeps ids as they are when the model gains a field.
        content = record.__pydantic_serializer__.to_json(record, exclude=_NOT_CONTENT, exclude_defaults=True)
        if isinstance(record, Transaction):
            content += b"%.6f" % record.occurred_at.timestamp()  # one instant, whatever its offset
        digest = blake2b(content, digest_size=16).digest()
        (times,) = self._seen.execute(_COUNT, (digest,)).fetchone()
        return record.model_copy(update={"source_id": f"row-{digest.hex()}-{times}"})

    def close(self) -> None:
        if "_seen" in self.__dict__:
            self._seen.close()

    @cached_property
    def _seen(self) -> sqlite3.Connection:
        seen = sqlite3.connect("", check_same_thread=False)
        seen.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -32000; PRAGMA temp_store = FILE;"
            "CREATE TABLE seen (digest BLOB PRIMARY KEY, times INTEGER) WITHOUT ROWID"
        )
        return seen
