"""Writing what files hold as JSON Lines, and saying what an import would make of them in an empty hub."""

from collections import Counter
from typing import Any, BinaryIO

from hub.domain import Record, Transaction, dump_json, parse_json
from hub.domain.identity import RECORD_TYPES
from hub.imports.options import ImportOptions
from hub.imports.reading import Notices, Tally, Watcher, rows_in
from hub.imports.scratch import Scratch
from hub.records.saving import fingerprint
from hub.records.sightings import Sighting
from hub.sdk import PaymentUpdate, Rejected, Row, TrackedRow, UnreadableFile

_ROWS_BETWEEN_REPORTS = 1000
_FATES = {
    "duplicate": "would count as duplicates of earlier rows",
    "update": "would replace earlier rows that have the same id",
    "sighting": "would be linked to earlier rows, as the same payment",
}


class DryRun:
    """For the files of one command."""

    def __init__(self, options: ImportOptions, out: BinaryIO) -> None:
        self._options, self._out, self._seen = options, out, Scratch()

    def read(self, file: BinaryIO, watch: Watcher) -> Tally:
        """What is written counts as stored."""
        written = rejected = 0
        notices, fates, error = Notices(), Counter[str](), None
        try:
            for row in rows_in(file, self._options, notices.add):
                if isinstance(row.item, Rejected):
                    rejected += 1
                    watch(Tally(written, 0, rejected), [row.item])
                    continue
                if isinstance(row.item, PaymentUpdate):
                    self._out.write(dump_json({"type": "payment_update", **row.item.model_dump()}) + b"\n")
                else:
                    fates[self._write(row, row.item)] += 1
                written += 1
                if written % _ROWS_BETWEEN_REPORTS == 0:
                    watch(Tally(written, 0, rejected), ())
        except UnreadableFile as unreadable:
            error = str(unreadable)
        self._out.flush()
        notices += [f"{fates[fate]} of the rows {words}" for fate, words in _FATES.items() if fates[fate]]
        return Tally(written, 0, rejected, error, notices)

    def close(self) -> None:
        self._seen.close()

    def _write(self, row: Row, record: Record) -> str:
        """Returns its fate."""
        kind = RECORD_TYPES[type(record)]
        fields: dict[str, Any] = {"type": kind, **record.with_warnings().model_dump()}
        line, key, fate = dump_json(fields), f"{kind} {record.source_id}", "new"
        content = "pending" if fields.get("status") == "pending" else str(fingerprint(line))
        if (before := self._seen.add(key, content)) is not None:
            is_copy = isinstance(row, TrackedRow) and row.is_final and before != "pending"
            fate = "duplicate" if before == content or is_copy else "update"
            self._seen.put(key, content if fate == "update" else before)
        elif isinstance(record, Transaction) and record.uetr and (first := self._first_sighting(record)):
            line, fate = dump_json({**fields, "sighting_of": first}), "sighting"
        self._out.write(line + b"\n")
        return fate

    def _first_sighting(self, payment: Transaction) -> str | None:
        seen = Sighting.of(payment)
        if first := self._seen.add(seen.what, dump_json([payment.source_id, *seen]).decode()):
            source_id, *earlier = parse_json(first.encode())
            return str(source_id) if seen.is_same(Sighting(*earlier)) else None
        return None
