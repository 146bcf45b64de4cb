"""What the rules of an import ask of the records so far, and the answers of the hub's database."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Protocol

from sqlalchemy import select

from hub.domain import RecordType, Transaction
from hub.domain.identity import record_id
from hub.intake.records import take_records
from hub.records.saving import Prepared, Status
from hub.records.sightings import Payments, sharing_a_uetr
from hub.runtime.unit import Origin, Unit
from hub.store.bulk import among, among_texts, lock_names, rows_with
from hub.store.tables.imports import imports
from hub.store.tables.records import RECORD_TABLES, record_keys, record_versions, transactions

Document = Mapping[str, Any]


class Ledger(Protocol):
    origin: Origin
    has_format_1: bool
    """Whether any file of this institution was imported in data format 1."""

    def documents(self, kind: RecordType, ids: Sequence[str]) -> dict[str, Document]:
        """By hub id, for those that exist."""

    def entries(self, keys: Collection[str], ids: Collection[str]) -> Iterable[tuple[Transaction, Sequence[str]]]:
        """The payments under these keys or with these hub ids, oldest first, each with the keys that led to it."""

    def file(self, hub_id: str, keys: Iterable[str]) -> None: ...

    def save(self, items: Sequence[Prepared], *, only_new: bool) -> list[Status]: ...

    def replaced(self, ids: Collection[str]) -> Iterable[tuple[Transaction, Transaction]]:
        """These payments before and after each change that the last `save` made."""

    def sharing(self, uetrs: Collection[str]) -> Payments:
        """The payments with those of these UETRs that several have."""


def hub_id_of(origin: Origin, source_id: str, kind: RecordType = "transaction") -> str:
    return record_id(origin.institution, origin.source, kind, source_id)


def has_format_1(unit: Unit, origin: Origin) -> bool:
    old = select(imports.c.id).where(imports.c.institution == origin.institution, imports.c.data_format == 1)
    return unit.db.scalar(old.limit(1)) is not None


class StoredLedger:
    """For one transaction."""

    def __init__(self, unit: Unit, origin: Origin, has_format_1: bool = False) -> None:
        self._unit, self.origin, self.has_format_1 = unit, origin, has_format_1
        self._prefix = f"entry {origin.source} "

    def documents(self, kind: RecordType, ids: Sequence[str]) -> dict[str, Document]:
        found = rows_with(RECORD_TABLES[kind].c.id, ids).c
        return {row.id: row.data for row in self._unit.db.execute(select(found.id, found.data))}

    def entries(self, keys: Collection[str], ids: Collection[str]) -> Iterable[tuple[Transaction, Sequence[str]]]:
        db, institution = self._unit.db, self.origin.institution
        lock_names(db, [self._prefix + institution])
        query = select(record_keys.c.key, record_keys.c.record_id).where(
            record_keys.c.institution == institution,
            among_texts(record_keys.c.key, (self._prefix + key for key in keys)),
        )
        keys_of: defaultdict[str, list[str]] = defaultdict(list)
        for key, hub_id in db.execute(query):
            keys_of[hub_id].append(key.removeprefix(self._prefix))
        c = transactions.c
        rows = db.execute(select(c.id, c.seq, c.data).where(among(c.id, {*keys_of, *ids})))
        return [
            (Transaction.model_validate(row.data), keys_of[row.id]) for row in sorted(rows, key=lambda row: row.seq)
        ]

    def file(self, hub_id: str, keys: Iterable[str]) -> None:
        whose = {"institution": self.origin.institution, "record_type": "transaction", "record_id": hub_id}
        for key in keys:
            self._unit.add(record_keys, {"key": self._prefix + key, **whose})

    def save(self, items: Sequence[Prepared], *, only_new: bool) -> list[Status]:
        return take_records(self._unit, self.origin, items, only_new=only_new)

    def replaced(self, ids: Collection[str]) -> Iterable[tuple[Transaction, Transaction]]:
        self._unit.flush()
        after = {
            (change.record_id, change.version - 1): change.record
            for change in self._unit.changes
            if change.record_id in ids and change.version and isinstance(change.record, Transaction)
        }
        c = record_versions.c
        for row in self._unit.db.execute(select(c.record_id, c.version, c.data).where(among(c.record_id, ids))).all():
            if new := after.get((row.record_id, row.version)):
                yield Transaction.model_validate(row.data), new

    def sharing(self, uetrs: Collection[str]) -> Payments:
        return sharing_a_uetr(self._unit, uetrs).get(self.origin.institution, {})


class EntryIndex:
    """The entries that one batch of rows is compared with, by `source_id`, as that batch has left them so far."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.held: dict[str, Transaction] = {}
        self._under: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._loaded: set[str] = set()

    def load(self, keys: Iterable[str], ids: Collection[str] = ()) -> None:
        wanted = set(keys) - self._loaded
        self._loaded |= wanted
        for held, found in self._ledger.entries(wanted, ids) if wanted or ids else ():
            self.held.setdefault(held.source_id, held)
            for key in found:
                self._under[key][held.source_id] = None

    def under(self, key: str) -> Collection[str]:
        if key not in self._loaded:
            self.load([key])
        return self._under.get(key, ())

    def file(self, name: str, keys: Iterable[str]) -> None:
        if new := [key for key in dict.fromkeys(keys) if name not in self._under[key]]:
            self._ledger.file(hub_id_of(self._ledger.origin, name), new)
            for key in new:
                self._under[key][name] = None
