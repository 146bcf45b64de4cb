"""Ids for rows that have none."""

from datetime import UTC
from functools import partial
from hashlib import blake2b
from typing import Any

import msgspec
from pydantic import BaseModel

from hub.domain import Record, Transaction
from hub.sdk import FormerId, Scratch

_NOT_CONTENT = ("source_id", "warnings", "extra")
_MOST_TRIED = 20


def _given(model: BaseModel) -> dict[str, Any]:
    """Only what the row gave, so that ids stay as they are when the model gains a field."""
    fields = model.__dict__
    return {
        name: value for name in model.__pydantic_fields_set__ if (value := fields[name]) is not None and value != ()
    }


_encode = msgspec.json.Encoder(enc_hook=_given, order="deterministic").encode


def _pending_ids(content: dict[str, Any], times: int) -> list[str]:
    """Equal rows were numbered within each status, so this one may have had any number up to its own."""
    digest = blake2b(_encode(content | {"status": "pending"}), digest_size=16).hexdigest()
    return [f"row-{digest}-{number}" for number in (*range(1, min(times, _MOST_TRIED)), times)]


class ContentIds:
    """An id is a hash of what a row means, not of how it is spelled, and the number of times that it has come up.

    So the same file gives the same ids, and two identical payments in it stay two.
    """

    def __init__(self) -> None:
        self._counts = Scratch("INTEGER", cache_mb=28)

    def next_id(
        self, record: Record, telling: dict[str, Any] | None, aside: list[str], has_status: bool
    ) -> tuple[str, FormerId | None]:
        """`telling` is what the unread columns hold, and `aside` has the fields that say nothing of which row it is."""
        content = _given(record)
        for name in _NOT_CONTENT + tuple(aside) if aside else _NOT_CONTENT:
            content.pop(name, None)
        if type(record) is Transaction:
            content["occurred_at"] = record.occurred_at.astimezone(UTC)  # one instant, whatever its offset
        status = content.pop("status", None) if type(record) is Transaction else None
        digest = blake2b(_encode(content), digest_size=16).digest()
        rest = blake2b(digest + _encode(telling), digest_size=8).hexdigest() if telling else ""
        # Rows that share 64 bits of the hash by chance share a count. Their ids still differ.
        times, first_rest = self._count(int.from_bytes(digest[:8], signed=True), rest)
        start = f"row-{digest.hex()}"
        former = None
        if status:  # a pending row and its booking are one payment, but data format 1 had the status in the hash
            old = blake2b(_encode(content | {"status": status}), digest_size=16).digest()
            old_times = self._count(int.from_bytes(old[:8], signed=True), "")[0]
            former = FormerId(f"row-{old.hex()}-{old_times}", telling or None, partial(_pending_ids, content, times))
        elif has_status:  # some banks leave the cell empty once the row is booked
            former = FormerId(f"{start}-{times}", telling or None, partial(_pending_ids, content, times))
        if not telling:
            return f"{start}-{times}", former
        former = former or FormerId(f"{start}-{times}", telling)
        if times > 1:  # the first row of these needs no count of its own, which spares most rows a second one
            times = self._count(int(rest, 16) >> 1, "")[0] + (first_rest == rest)
        return f"{start}{rest}-{times}", former

    def close(self) -> None:
        self._counts.close()

    def _count(self, key: int, rest: str) -> tuple[int, str]:
        before = self._counts.swap(key, (1, rest))
        if before is None:
            return 1, rest
        now = before[0] + 1, before[1]
        self._counts.swap(key, now)
        return now
