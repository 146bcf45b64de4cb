"""Storing a file's rows, a batch to a transaction. One thread reads the next batches while another writes the last.

The counts commit with their batch, so an import that is taken over goes on after the rows that it has counted.
"""

import gc
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import BinaryIO

from sqlalchemy import func

from hub import findings
from hub.audit import trail
from hub.imports import leases
from hub.imports.jobs import BY_CONNECTION, counts_of, runs_over, tally_of
from hub.imports.known_entries import Claims
from hub.imports.known_rows import UNTRACKED, KnownRows, Tracking, Unmatched, note_payments, unmatched_among
from hub.imports.ledger import StoredLedger, has_format_1
from hub.imports.reading import BATCH_BYTES, BATCH_ROWS, Notices, Tally, Watcher, format_name, rows_in
from hub.imports.remarks import Remarks
from hub.imports.taking import take_rows
from hub.intake import inbox
from hub.intake.payment_updates import take_updates
from hub.intake.rereading import Rereading
from hub.records.originals import original_column
from hub.records.saving import Prepared, prepare
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.sdk import Finding, PaymentUpdate, Rejected, Row, Scratch, TrackedRow, UnreadableFile
from hub.sdk.import_options import ImportOptions
from hub.store.bulk import storable
from hub.store.statements import AnyRow

_WHOLE_FILE = "the file"
_BATCHES_AHEAD = 3


@dataclass
class _Batch:
    is_repeat: bool
    """An earlier import took these rows in. Whatever has changed their records since then is newer, and stands."""
    records: list[tuple[Prepared, Tracking]] = field(default_factory=list)
    updates: list[PaymentUpdate] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)


def tune_process() -> None:
    """For a process that does nothing but import."""
    gc.freeze()
    gc.enable()
    gc.set_threshold(200_000)  # rows hold no cycles, and each collection would walk whole batches
    sys.setswitchinterval(0.0005)  # Postgres stands idle each time that the writer waits for its turn


def origin_of(job: AnyRow) -> Origin:
    replay_key = int.from_bytes(bytes.fromhex(job.digest)[:8], signed=True)
    return Origin(
        job.institution, job.options["source"], None, job.message_id, job.options["history"], replay_key=replay_key
    )


def run_import(hub: Hub, job: AnyRow, file: BinaryIO, watch: Watcher = lambda tally, rejected: None) -> Tally:
    """Run an import whose lease the caller holds and renews."""
    run, error = _Run(hub, job, watch), None
    try:
        run.store(file)
    except UnreadableFile as unreadable:
        error = str(unreadable)
    tally = replace(run.tally, error=error, notices=run.notices())
    finish(hub, job, tally)
    return tally


def finish(hub: Hub, job: AnyRow, tally: Tally) -> None:
    state = "failed" if tally.error else "done"

    def work(unit: Unit) -> None:
        ended = {"state": state, "error": tally.error and storable(tally.error), "finished_at": func.now()}
        leases.write(unit, job, {**ended, "notices": [*map(storable, tally.notices)], "lease": None})
        if tally.error:
            inbox.set_aside(unit, origin_of(job), job.digest, [Rejected(_WHOLE_FILE, tally.error)])
        if job.actor.startswith(BY_CONNECTION):
            gave_nothing = tally.rejected and not (tally.stored or tally.duplicate)
            _tell_operators(unit, job, is_failed=bool(tally.error or gave_nothing))
        trail.record(unit, job.institution, job.actor, f"import.{state}", job.id, counts_of(tally))

    transact(hub, job.institution, work)


def _tell_operators(unit: Unit, job: AnyRow, *, is_failed: bool) -> None:
    """Nobody watches the import of a file that a connection fetched. The error is left out: it may quote a row."""
    summary = f"The file {job.name} could not be imported to its end, or had no good row. The quarantine says why."
    details = {"file": job.name, "import_id": job.id, "message_id": job.message_id}
    finding = Finding(kind="import_failed", key=job.digest, summary=summary, details=details, resolved=not is_failed)
    findings.report(unit, job.institution, job.actor.removeprefix(BY_CONNECTION), finding)


class _Run:
    def __init__(self, hub: Hub, job: AnyRow, watch: Watcher) -> None:
        self._hub, self._job, self._watch, self._origin = hub, job, watch, origin_of(job)
        self.tally, self._notices = tally_of(job), Notices()
        self._unmatched: Unmatched | None = None
        self._claims, self._remarks = Claims(), Remarks.read_from(self.tally.notices)
        with hub.unit(job.institution) as unit:
            self._has_format_1 = has_format_1(unit, self._origin)
            runs, options = runs_over(unit, job), _reading(job)
            # Data format 1 divided a file into other rows, so of its runs only a whole one says what went in.
            self._read_before = max(
                sys.maxsize if run.data_format == 1 and run.state == "done" else tally_of(run).read
                for run in runs
                if _reading(run) == options
            )
            self._read_in_format_1 = {run.message_id for run in runs if run.data_format == 1 and run.stored}
            # A run that was taken over has not seen the earlier rows, and so cannot say that they passed.
            same_places = {run.message_id for run in runs if _reading(run).sheet in (None, options.sheet)}
            self._rereading = Rereading(unit, () if self.tally.read else same_places)

    def store(self, file: BinaryIO) -> None:
        job = self._job
        with self._hub.unit(job.institution) as unit:
            leases.write(unit, job, {"format": format_name(file)})
        if self._read_in_format_1:
            self._unmatched = self._find_unmatched(file)
        rows = rows_in(file, _reading(job), self._notices.add)
        self._recall(islice(rows, self.tally.read))
        self._write_all(self._batches(islice(rows, self._read_before - self.tally.read), is_repeat=True))
        self._write_all(self._batches(rows, is_repeat=False))
        with self._hub.unit(job.institution) as unit:
            self._rereading.finish(unit)

    def notices(self) -> list[str]:
        taken, left = (self._unmatched.taken, self._unmatched.left.total()) if self._unmatched else (0, 0)
        if taken:
            self._notices.add(f"{taken} of the rows were read otherwise before the upgrade; those records stand")
        if left:
            self._notices.add(f"{left} of the payments made of this file before the upgrade match no row: check them")
        return [*self._notices, *self._remarks.sentences()]

    def _recall(self, rows: Iterable[Row]) -> None:
        """After a takeover, finds the records of the rows that went in before it, which no later row may take."""
        for batch in self._batches((row for row in rows if isinstance(row, TrackedRow)), is_repeat=True):
            with self._hub.unit(self._job.institution) as unit:
                ledger = StoredLedger(unit, self._origin, self._has_format_1)
                KnownRows(ledger, self._claims, Remarks()).to_store(batch.records)
            self._claims.commit()

    def _find_unmatched(self, file: BinaryIO) -> Unmatched | None:
        earlier = Scratch("TEXT", cache_mb=16)
        with self._hub.unit(self._job.institution, reporting=True) as unit:
            note_payments(unit, self._read_in_format_1, earlier)
        unmatched = unmatched_among(earlier, rows_in(file, _reading(self._job)))
        return unmatched if unmatched.left else None

    def _batches(self, rows: Iterable[Row], *, is_repeat: bool) -> Iterator[_Batch]:
        batch, count, size, origin = _Batch(is_repeat), 0, 0, self._origin
        try:
            for row in rows:
                _, item, span = row
                if isinstance(item, Rejected):
                    batch.rejected.append(item)
                elif isinstance(item, PaymentUpdate):
                    batch.updates.append(item)
                else:
                    prepared = prepare(item, origin, span and original_column(self._job.message_id, span))
                    tracking = (
                        Tracking(row.former, row.is_final, row.entry) if isinstance(row, TrackedRow) else UNTRACKED
                    )
                    batch.records.append((prepared, tracking))
                    size += len(prepared.row["data"])
                count += 1
                if count == BATCH_ROWS or size > BATCH_BYTES:
                    yield batch
                    batch, count, size = _Batch(is_repeat), 0, 0
        except UnreadableFile:
            yield batch
            raise
        if count:
            yield batch

    def _write_all(self, batches: Iterable[_Batch]) -> None:
        with ThreadPoolExecutor(1) as writer:
            writing: deque[Future[None]] = deque()
            try:
                for batch in batches:
                    if len(writing) == _BATCHES_AHEAD:
                        writing.popleft().result()
                    writing.append(writer.submit(self._write, batch, writing[-1] if writing else None))
            finally:
                if writing:
                    writing[-1].result()

    def _write(self, batch: _Batch, previous: Future[None] | None) -> None:
        if previous:
            previous.result()  # if that failed, so does this: the counts must leave no gap
        before, origin = self.tally, self._origin
        new_updates = take_updates(self._hub, origin, batch.updates) if batch.updates else 0

        def work(unit: Unit) -> tuple[Tally, Unmatched | None, Remarks]:
            unmatched = self._unmatched and self._unmatched.copy()  # the transaction may be tried again
            ledger, remarks = StoredLedger(unit, origin, self._has_format_1), self._remarks.copy()
            self._claims.begin()
            taken = take_rows(ledger, batch.records, self._claims, remarks, unmatched, only_new=batch.is_repeat)
            statuses = taken.statuses
            inbox.set_aside(unit, origin, self._job.digest, batch.rejected)
            stored = new_updates + statuses.count("created") + statuses.count("updated")
            duplicate = len(batch.records) + len(batch.updates) - stored
            tally = Tally(before.stored + stored, before.duplicate + duplicate, before.rejected + len(batch.rejected))
            leases.write(
                unit, self._job, {**counts_of(tally), "notices": [*map(storable, remarks.sentences())], "starts": 0}
            )
            return tally, unmatched, remarks

        self.tally, self._unmatched, self._remarks = transact(self._hub, origin.institution, work)
        self._claims.commit()
        self._rereading.note(batch.rejected)
        self._watch(self.tally, batch.rejected)


def _reading(job: AnyRow) -> ImportOptions:
    """The options that decide which records a file gives."""
    return ImportOptions.model_validate({**job.options, "history": False})
