"""Writing records: a new one is inserted, a repeat is absorbed, and new content becomes the next version."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from hashlib import blake2b
from typing import Any, Literal, NamedTuple

from msgspec import Raw
from sqlalchemy import Table

from hub.domain import Alert, Case, Record, RecordType, Subject
from hub.domain.identity import RECORD_CLASSES, RECORD_TYPES, record_id
from hub.domain.jsontext import dump_json, parse_trusted_json
from hub.domain.merge import carried_over, contradicts, is_older, merge_copy
from hub.records.keys import PAYMENT_COLUMNS, columns_of, keys_of
from hub.records.references import changes_links
from hub.runtime.unit import Change, Origin, Unit
from hub.sdk import Finding
from hub.store.bulk import id_list, rows_by, rows_of, update_all, with_defaults
from hub.store.statements import Statement
from hub.store.tables.records import RECORD_TABLES, record_keys, record_versions

Status = Literal["created", "updated", "duplicate", "stale"]


class Prepared(NamedTuple):
    """A record with all that can be worked out before a transaction begins."""

    id: str
    type: RecordType
    record: Record
    row: dict[str, Any]
    origin: Origin | None = None
    """Set by `sent_alone`."""


def document(record: Record) -> bytes:
    return dump_json(record.__pydantic_serializer__.to_python(record, exclude_defaults=True))


def fingerprint(content: bytes) -> int:
    return int.from_bytes(blake2b(content, digest_size=8).digest(), signed=True)


def prepare(record: Record, origin: Origin, columns: Mapping[str, Any] | None = None) -> Prepared:
    """`columns` are set on the row if the record is new."""
    record = record.with_warnings()
    record_type, content = RECORD_TYPES[type(record)], document(record)
    hub_id = record_id(origin.institution, origin.source, record_type, record.source_id)
    # That a case is open goes without saying in its document, but saying so reopens it.
    is_opened = isinstance(record, Case) and record.status == "open" and "status" in record.model_fields_set
    row, digest = columns_of(record), fingerprint(content) ^ (is_opened and not origin.connection)
    row.update(columns or (), id=hub_id, source_id=record.source_id, data=Raw(content), digest=digest)
    return Prepared(hub_id, record_type, record, row)


def sent_alone(item: Prepared, origin: Origin) -> Prepared:
    """For saving beside records that came from the same source in other messages."""
    return item._replace(row={**item.row, "message_id": origin.message_id}, origin=origin)


def save(unit: Unit, origin: Origin, items: Sequence[Prepared], *, only_new: bool = False) -> list[Status]:
    """Store records of any types, and say what became of each. With `only_new`, any known one is a duplicate."""
    statuses: list[Status] = ["created"] * len(items)
    for record_type in RECORD_CLASSES:
        if places := [place for place, item in enumerate(items) if item.type == record_type]:
            saved = _save_one_type(unit, origin, record_type, [items[place] for place in places], only_new)
            for place, status in zip(places, saved, strict=True):
                statuses[place] = status
    return statuses


def _save_one_type(
    unit: Unit, origin: Origin, record_type: RecordType, items: Sequence[Prepared], only_new: bool
) -> list[Status]:
    firsts: dict[str, Prepared] = {}
    for item in items:
        firsts.setdefault(item.id, item)
    shared = {"institution": origin.institution, "source": origin.source, "message_id": origin.message_id}
    rows = dump_json([item.row for item in firsts.values()])
    statement = _insert_new(RECORD_TABLES[record_type])
    inserted = {row.id for row in statement.run(unit.db, **shared, replay_key=origin.replay_key, rows=rows)}
    known = {item.id for item in items if item.id not in inserted or firsts[item.id] is not item}
    editor = Editor(unit, record_type, set() if only_new else known)
    statuses: list[Status] = []
    for item in items:
        if item.id in inserted and firsts[item.id] is item:
            _announce(unit, item.origin or origin, item.type, item.id, origin.source, item.record, 1)
            statuses.append("created")
        else:
            statuses.append("duplicate" if only_new else _take_copy(unit, editor, item.origin or origin, item))
    editor.write()
    unit.count(origin.institution, origin.source, "duplicates", statuses.count("duplicate") + statuses.count("stale"))
    return statuses


@cache
def _insert_new(table: Table) -> Statement:
    shared = ("institution", "source", "message_id", "replay_key")
    names, values = with_defaults(table, without=("seq", *shared))
    # Numbered in the order given, but inserted in order of id, so that two batches cannot wait for each other.
    return Statement(f"""
        WITH noted AS (INSERT INTO sources VALUES (:institution, :source) ON CONFLICT DO NOTHING)
        INSERT INTO {table.name} ({names}, seq, {", ".join(shared)})
        SELECT {values}, r.place, :institution, :source,
               coalesce(r.message_id, CAST(:message_id AS uuid)), CAST(:replay_key AS bigint)
        FROM (SELECT *, nextval('record_order') AS place FROM {rows_of(table, "rows")} OFFSET 0) r ORDER BY r.id
        ON CONFLICT (id) DO NOTHING RETURNING id
    """)


def _take_copy(unit: Unit, editor: "Editor", origin: Origin, item: Prepared) -> Status:
    held, digest = editor.held[item.id], item.row["digest"]
    if digest == held.digest:
        return "duplicate"
    if origin.replay_key is not None and digest ^ origin.replay_key in held.seen:
        if origin.connection and isinstance(item.record, Alert) and item.record.source_updated_at is None:
            _doubt_repeat(unit, held, item.record)
        return "duplicate"
    old, new = held.record, item.record
    if is_older(new, old):
        return "stale"
    if held.replay_key is not None:
        held.seen.append(held.digest ^ held.replay_key)
    held.digest, held.replay_key, held.dirty = digest, origin.replay_key, True
    if isinstance(old, Alert) and isinstance(new, Alert):
        before = [Subject.model_validate(each) for each in held.carried_over or ()]
        kept = carried_over(old, new, before) if origin.connection else ()
        held.carried_over = [each.model_dump(exclude_none=True) for each in kept] or None
    new = merge_copy(old, new) if origin.connection else new.keeping(old)
    return "updated" if editor.replace(origin, item.id, new) else "duplicate"


def _doubt_repeat(unit: Unit, held: "LockedRecord", repeat: Alert) -> None:
    """Nothing tells a message that has come late from a correction back to what it said."""
    if isinstance(held.record, Alert) and contradicts(repeat, held.record):
        summary = (
            "The source of an alert has repeated an earlier message, which names another customer than its correction"
            " did. The correction stands. Check with the source whom the alert is about."
        )
        key = f"{held.row.id}/{held.digest}"
        finding = Finding(kind="subject_in_doubt", key=key, summary=summary, record_ids=(held.row.id,))
        unit.doubts.append((held.row.institution, finding))


@dataclass
class LockedRecord:
    row: Any
    """As it was when locked."""
    version: int
    digest: int
    replay_key: int | None
    seen: list[int]
    message_id: str | None
    updated_at: Any
    kind: type[Record]
    carried_over: list[dict[str, Any]] | None = None
    dirty: bool = False
    _record: Record | None = field(default=None, repr=False)

    @property
    def record(self) -> Record:
        if self._record is None:  # a plain repeat is never parsed
            self._record = self.kind.model_validate(self.row.data)
        return self._record


class Editor:
    """Locks stored records, and writes new versions of them. Ids that name nothing are absent from `held`."""

    def __init__(self, unit: Unit, record_type: RecordType, ids: set[str]) -> None:
        self._unit, self._type, self._table = unit, record_type, RECORD_TABLES[record_type]
        kind = RECORD_CLASSES[record_type]
        self.held = {
            row.id: LockedRecord(
                row, row.version, row.digest, row.replay_key, row.seen or [], row.message_id, row.updated_at, kind
            )
            for row in (rows_by(self._table.c.id, lock=True).run(unit.db, ids=id_list(ids)) if ids else ())
        }
        for held in self.held.values() if record_type == "alert" else ():
            held.carried_over = held.row.carried_over

    def replace(self, origin: Origin, hub_id: str, record: Record) -> bool:
        """Returns whether that changed anything."""
        held = self.held[hub_id]
        old = document(held.record)
        if parse_trusted_json(old) == parse_trusted_json(document(record)):
            return False
        replaced = {"record_id": hub_id, "version": held.version, "data": Raw(old), "created_at": held.updated_at}
        self._unit.add(record_versions, {**replaced, "institution": origin.institution})
        is_relinked = changes_links(held.record, record)
        held._record, held.version, held.dirty = record, held.version + 1, True
        held.message_id, held.updated_at = origin.message_id, self._unit.now
        _announce(
            self._unit, origin, self._type, hub_id, held.row.source, record, held.version, is_relinked=is_relinked
        )
        return True

    def write(self) -> None:
        kept = ["version", "digest", "replay_key", "seen", "message_id", "updated_at"]
        kept += ["carried_over"] if self._type == "alert" else []
        cleared = dict.fromkeys(PAYMENT_COLUMNS if self._type == "transaction" else ())
        rows = [
            {"id": hub_id, "data": Raw(document(held.record)), **cleared}
            | {name: getattr(held, name) for name in kept}
            | columns_of(held.record)
            for hub_id, held in self.held.items()
            if held.dirty
        ]
        for held in self.held.values():
            held.dirty = False
        update_all(self._unit.db, self._table, rows)


def _announce(
    unit: Unit,
    origin: Origin,
    record_type: RecordType,
    hub_id: str,
    source: str,
    record: Record,
    version: int,
    *,
    is_relinked: bool = True,
) -> None:
    for key in keys_of(record):
        row = {"institution": origin.institution, "key": key, "record_type": record_type, "record_id": hub_id}
        unit.add(record_keys, row)
    event_type = f"{record_type}.{'created' if version == 1 else 'updated'}"
    unit.changes.append(change := Change(event_type, origin, record_type, hub_id, record, version, source))
    if is_relinked:
        unit.unlinked.append(change)
