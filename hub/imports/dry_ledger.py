"""The records of a dry run, in temporary files in place of a database."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from tempfile import TemporaryFile
from typing import Any

from hub.domain import RecordType, Transaction
from hub.domain.jsontext import parse_trusted_json
from hub.domain.merge import is_older
from hub.imports.ledger import Document
from hub.records.saving import Prepared, Status, document
from hub.records.sightings import MOST_COMPARED, Payments, awaiting_status, booked_by
from hub.runtime.unit import Origin
from hub.sdk import Scratch


class DryLedger:
    has_format_1 = False

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self._documents, self._size = TemporaryFile(), 0  # noqa: SIM115
        self._places = Scratch("TEXT", cache_mb=16)
        """By hub id: where its document is and how long, its order, and the digest and replay key of each copy."""
        self._lists = Scratch("TEXT", cache_mb=4)
        """By key: how many hub ids it has. Each of those is under the key and its number."""
        self._replaced: list[tuple[str, Transaction, Transaction]] = []

    def documents(self, kind: RecordType, ids: Sequence[str]) -> dict[str, Document]:
        return {hub_id: self._read(place) for hub_id in ids if (place := self._places.get(hub_id))}

    def entries(self, keys: Collection[str], ids: Collection[str]) -> Iterable[tuple[Transaction, Sequence[str]]]:
        keys_of: defaultdict[str, list[str]] = defaultdict(list)
        for key in keys:
            for hub_id in self._listed(key):
                keys_of[hub_id].append(key)
        return [(payment, keys_of[hub_id]) for hub_id, payment in self._payments({*keys_of, *ids}).items()]

    def file(self, hub_id: str, keys: Iterable[str]) -> None:
        for key in keys:
            [count] = self._lists.get(key) or [0]
            self._lists.swap(key, (count + 1,))
            self._lists.swap(f"{key}\n{count}", (hub_id,))

    def save(self, items: Sequence[Prepared], *, only_new: bool) -> list[Status]:
        self._replaced = []
        return [self._save(item, only_new) for item in items]

    def replaced(self, ids: Collection[str]) -> Iterable[tuple[Transaction, Transaction]]:
        return [(old, new) for hub_id, old, new in self._replaced if hub_id in ids]

    def sharing(self, uetrs: Collection[str]) -> Payments:
        lists = (self._listed(f"uetr {uetr}", MOST_COMPARED) for uetr in uetrs)
        return self._payments({hub_id for ids in lists if len(ids) > 1 for hub_id in ids})

    def pass_on_bookings(self, groups: Iterable[Payments]) -> None:
        for group in groups:
            for hub_id, booking in awaiting_status(group).items():
                content = document(booked_by(group[hub_id], booking, group[booking]))
                self._write(hub_id, content, *self._places.get(hub_id)[2:])

    def close(self) -> None:
        for each in (self._documents, self._places, self._lists):
            each.close()

    def _save(self, item: Prepared, only_new: bool) -> Status:
        copy, uetr = (item.row["digest"], self.origin.replay_key), item.row.get("uetr")
        if (place := self._places.get(item.id)) is None:
            self._write(item.id, item.row["data"], self._size, copy)
            if uetr:
                self.file(item.id, [f"uetr {uetr}"])
            return "created"
        _, _, order, *copies = place
        if only_new or copies[-1][0] == copy[0] or copy in map(tuple, copies):
            return "duplicate"
        old = type(item.record).model_validate(self._read(place))
        if is_older(item.record, old):
            return "stale"
        new = item.record.keeping(old)
        self._write(item.id, document(new), order, *copies, copy)
        if isinstance(old, Transaction) and isinstance(new, Transaction):
            self._replaced.append((item.id, old, new))
            if uetr and uetr != (old.uetr or "").lower():
                self.file(item.id, [f"uetr {uetr}"])
        return "duplicate" if parse_trusted_json(document(new)) == self._read(place) else "updated"

    def _listed(self, key: str, most: int | None = None) -> list[str]:
        [count] = self._lists.get(key) or [0]
        return [self._lists.get(f"{key}\n{number}")[0] for number in range(count)[:most]]

    def _payments(self, ids: Iterable[str]) -> Payments:
        places = sorted((place[2], hub_id, place) for hub_id in ids if (place := self._places.get(hub_id)))
        return {hub_id: Transaction.model_validate(self._read(place)) for _, hub_id, place in places}

    def _write(self, hub_id: str, content: Any, *rest: object) -> None:
        length = self._documents.write(content)
        self._places.swap(hub_id, (self._size, length, *rest))
        self._size += length

    def _read(self, place: Sequence[Any]) -> Document:
        self._documents.flush()
        found: Document = parse_trusted_json(os.pread(self._documents.fileno(), place[1], place[0]))
        return found
