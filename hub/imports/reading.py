"""From a file to rows, and counting them."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

from hub.domain import dump_json
from hub.domain.identity import RECORD_TYPES
from hub.imports.options import ImportOptions
from hub.sdk import FileFormat, PaymentUpdate, Rejected, Row, UnreadableFile
from hub.sdk.discovery import file_formats

_HEAD_BYTES = 65_536
_ROWS_BETWEEN_REPORTS = 1000
_AHEAD_SECONDS = 0.002


@dataclass(frozen=True)
class Tally:
    stored: int = 0
    duplicate: int = 0
    rejected: int = 0
    error: str | None = None
    """Why the file was not read to its end. The counts are of the rows before that."""

    @property
    def read(self) -> int:
        return self.stored + self.duplicate + self.rejected


Watcher = Callable[[Tally, Sequence[Rejected]], None]
"""Told the counts so far, and the rejections since it was last told."""


def format_of(file: BinaryIO) -> FileFormat:
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    if not head:
        raise UnreadableFile("the file is empty")
    formats = file_formats()
    for candidate in formats:
        if candidate.recognises(head):
            return candidate
    raise UnreadableFile(f"the file is in none of these formats: {'; '.join(it.manifest.title for it in formats)}")


def rows_in(file: BinaryIO, options: ImportOptions) -> Iterator[Row]:
    yield from read_ahead(format_of(file).read(file, options.for_reading()))


def read_ahead(rows: Iterator[Row]) -> Iterator[Row]:
    """Reading many rows and then storing many keeps each step's code in the processor's cache, which saves a quarter.

    A stretch is measured in time, so that it holds few rows if they are large.
    """
    while True:
        stretch, until = [], time.perf_counter() + _AHEAD_SECONDS
        try:
            for row in rows:
                stretch.append(row)
                if time.perf_counter() > until:
                    break
        except UnreadableFile:
            yield from stretch
            raise
        if not stretch:
            return
        yield from stretch


def dry_run(file: BinaryIO, options: ImportOptions, out: BinaryIO, watch: Watcher) -> Tally:
    """Write what the file holds as JSON Lines. What is written counts as stored."""
    written = rejected = 0
    try:
        for _, item, _ in rows_in(file, options):
            if isinstance(item, Rejected):
                rejected += 1
                watch(Tally(written, 0, rejected), [item])
                continue
            if isinstance(item, PaymentUpdate):
                line = {"type": "payment_update", **item.model_dump()}
            else:
                line = {"type": RECORD_TYPES[type(item)], **item.with_warnings().model_dump()}
            out.write(dump_json(line) + b"\n")
            written += 1
            if written % _ROWS_BETWEEN_REPORTS == 0:
                watch(Tally(written, 0, rejected), ())
    except UnreadableFile as error:
        return Tally(written, 0, rejected, str(error))
    return Tally(written, 0, rejected)
