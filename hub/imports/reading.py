"""From a file to rows, and counting them."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

from hub.imports.archives import Member, Unpacker, archive_kind
from hub.sdk import FileFormat, ReadOptions, Rejected, Row, TrackedRow, UnreadableFile
from hub.sdk.discovery import file_formats
from hub.sdk.import_options import ImportOptions

BATCH_ROWS = 1000
BATCH_BYTES = 2_000_000
_HEAD_BYTES = 65_536
_MOST_NOTICES = 100
_NO_FILE = "the archive holds no file with anything in it"
_AHEAD_SECONDS = 0.002


@dataclass(frozen=True)
class Tally:
    stored: int = 0
    duplicate: int = 0
    rejected: int = 0
    error: str | None = None
    """Why the file was not read to its end. The counts are of the rows before that."""
    notices: Sequence[str] = ()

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


class Notices(list[str]):
    """Each once, and no more than anyone would read."""

    def add(self, text: str) -> None:
        if len(self) < _MOST_NOTICES and text not in self:
            self.append(text)


def format_name(file: BinaryIO) -> str:
    return archive_kind(file) or format_of(file).manifest.name


def rows_in(file: BinaryIO, options: ImportOptions, notice: Callable[[str], None] = lambda text: None) -> Iterator[Row]:
    reading = replace(options.for_reading(), notice=notice)
    kind = archive_kind(file)
    yield from read_ahead(_rows_inside(file, kind, reading) if kind else format_of(file).read(file, reading))


def suggested_mapping(file: BinaryIO, options: ImportOptions) -> str:
    """For an archive, by its first file."""
    if kind := archive_kind(file):
        for _, content in _members(file, kind):
            if isinstance(content, UnreadableFile):
                raise content
            if content.seek(0, os.SEEK_END):
                return suggested_mapping(content, options)
        raise UnreadableFile(_NO_FILE)
    return format_of(file).suggest_mapping(file, options.for_reading())


def _members(file: BinaryIO, kind: str) -> Iterator[Member]:
    unpacker = Unpacker(file.seek(0, os.SEEK_END))
    file.seek(0)
    return unpacker.members(file, kind)


def _rows_inside(archive: BinaryIO, kind: str, options: ReadOptions) -> Iterator[Row]:
    """A file in it that cannot be read counts as one rejected row, and does not stop the next."""
    is_empty = True
    for name, content in _members(archive, kind):
        try:
            if isinstance(content, UnreadableFile):
                raise content
            if name and not content.seek(0, os.SEEK_END):
                options.notice(f"{name} is empty, and was passed over")
                continue
            yield from _rows_of_member(f"{name}: " if name else "", content, options)
        except UnreadableFile as error:
            if not name:
                raise
            yield Row(name, Rejected(name, str(error)))
        is_empty = False
    if is_empty:
        raise UnreadableFile(_NO_FILE)


def _rows_of_member(prefix: str, file: BinaryIO, options: ReadOptions) -> Iterator[Row]:
    """Without their originals, which are no stretch of the file that is kept."""
    for row in format_of(file).read(file, replace(options, notice=lambda text: options.notice(prefix + text))):
        item = replace(row.item, place=prefix + row.item.place) if isinstance(row.item, Rejected) else row.item
        moved = Row(prefix + row.place, item)
        yield (
            TrackedRow(moved, former=row.former, is_final=row.is_final, entry=row.entry)
            if isinstance(row, TrackedRow)
            else moved
        )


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
