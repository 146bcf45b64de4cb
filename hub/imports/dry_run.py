"""Writing what files hold as JSON Lines, and saying what an import would make of them in an empty hub."""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from typing import Any, BinaryIO

from hub.domain import dump_json
from hub.imports.dry_ledger import DryLedger
from hub.imports.known_entries import Claims
from hub.imports.known_rows import UNTRACKED, Tracking
from hub.imports.reading import BATCH_BYTES, BATCH_ROWS, Notices, Tally, Watcher, rows_in
from hub.imports.remarks import Remarks
from hub.imports.taking import take_rows
from hub.records.saving import Prepared, prepare
from hub.runtime.unit import Origin
from hub.sdk import PaymentUpdate, Rejected, Row, Scratch, TrackedRow, UnreadableFile
from hub.sdk.import_options import ImportOptions

_Batch = list[tuple[Prepared, Tracking] | PaymentUpdate | Rejected]


class DryRun:
    """For the files of one command."""

    def __init__(self, options: ImportOptions, out: BinaryIO) -> None:
        self._options, self._out = options, out
        self._ledger, self._updates = DryLedger(Origin("", options.source)), Scratch("TEXT", cache_mb=1)
        self._files: dict[bytes, int] = {}

    def read(self, file: BinaryIO, watch: Watcher) -> Tally:
        """What is written counts as stored."""
        digest = _digest(file)
        is_repeat = digest in self._files
        self._ledger.origin = replace(self._ledger.origin, replay_key=self._files.setdefault(digest, len(self._files)))
        written = rejected = 0
        notices, claims, remarks, error = Notices(), Claims(), Remarks(), None
        try:
            for batch in self._batches(rows_in(file, self._options, notices.add)):
                self._write(batch, claims, remarks, is_repeat)
                rejections = [each for each in batch if isinstance(each, Rejected)]
                written, rejected = written + len(batch) - len(rejections), rejected + len(rejections)
                watch(Tally(written, 0, rejected), rejections)
        except UnreadableFile as unreadable:
            error = str(unreadable)
        self._out.flush()
        return Tally(written, 0, rejected, error, [*notices, *remarks.sentences(is_dry=True)])

    def close(self) -> None:
        self._ledger.close()
        self._updates.close()

    def _batches(self, rows: Iterator[Row]) -> Iterator[_Batch]:
        batch: _Batch = []
        size = 0
        try:
            for row in rows:
                if isinstance(row.item, Rejected | PaymentUpdate):
                    batch.append(row.item)
                else:
                    tracking = (
                        Tracking(row.former, row.is_final, row.entry) if isinstance(row, TrackedRow) else UNTRACKED
                    )
                    batch.append((item := prepare(row.item, self._ledger.origin), tracking))
                    size += len(item.row["data"])
                if len(batch) == BATCH_ROWS or size > BATCH_BYTES:
                    yield batch
                    batch, size = [], 0
        except UnreadableFile:
            yield batch
            raise
        yield batch

    def _write(self, batch: _Batch, claims: Claims, remarks: Remarks, is_repeat: bool) -> None:
        rows = [each for each in batch if isinstance(each, tuple)]
        taken = take_rows(self._ledger, rows, claims, remarks, only_new=is_repeat)
        claims.commit()
        self._ledger.pass_on_bookings(taken.sightings)
        remarks.add("duplicate", count=taken.statuses.count("duplicate") + taken.statuses.count("stale"))
        firsts = {
            each: group[first].source_id for group in taken.sightings for first, *later in [group] for each in later
        }
        fates = zip(taken.records, taken.statuses, strict=True)
        for each in batch:
            if isinstance(each, PaymentUpdate):
                remarks.add("duplicate", count=self._updates.swap(each.change.source_id, ()) is not None)
                self._out.write(dump_json({"type": "payment_update", **each.model_dump()}) + b"\n")
            elif isinstance(each, tuple):
                records, status = next(fates)
                item = records[-1] if status == "created" else each[0]
                fields: dict[str, Any] = {"type": item.type, **item.record.model_dump()}
                if item.id in firsts:
                    fields["sighting_of"] = firsts[item.id]
                self._out.write(dump_json(fields) + b"\n")


def _digest(file: BinaryIO) -> bytes:
    file.seek(0)
    digest = sha256()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.digest()
