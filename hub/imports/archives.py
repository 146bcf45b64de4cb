"""The files inside a zip, tar, gzip, bzip2 or xz file. Each is unpacked whole, to a file that has no name."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Any, BinaryIO, NamedTuple

from hub.sdk import UnreadableFile

DEEPEST = 3
MOST_FILES = 10_000
_MOST_BYTES, _ALWAYS_ALLOWED, _MOST_TIMES = 16 << 30, 16 << 20, 200
_STREAMS: Mapping[str, Callable[[BinaryIO], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_SIGNATURES = {
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "tar": re.compile(rb".{257}ustar(\x00|  \x00)", re.DOTALL),
    "7z": re.compile(rb"7z\xbc\xaf\x27\x1c"),
    "rar": re.compile(rb"Rar!\x1a\x07"),
}
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
)
_PARTS_OF_A_WORKBOOK = {"[content_types].xml", "mimetype"}

_Entries = Iterator[tuple[str, Callable[[], IO[bytes] | None]]]


class _PastLimit(UnreadableFile):
    pass


class Member(NamedTuple):
    name: str
    """Empty for all that a compressed file holds."""
    content: BinaryIO | UnreadableFile


def archive_kind(file: BinaryIO) -> str | None:
    file.seek(0)
    head = file.read(512)
    kind = next((name for name, signature in _SIGNATURES.items() if signature.match(head)), None)
    if kind == "zip":
        try:
            if _PARTS_OF_A_WORKBOOK.intersection(map(str.lower, zipfile.ZipFile(file).namelist())):
                kind = None
        except (*_DAMAGE, NotImplementedError):
            raise UnreadableFile("the zip or xlsx file is damaged or incomplete: have it sent again") from None
    file.seek(0)
    return kind


def is_clutter(path: str) -> bool:
    """What desktops leave in a folder."""
    parts = [part for part in re.split(r"[/\\]", path) if part not in (".", "..")]
    return any(part.startswith((".", "~$")) or part in ("__MACOSX", "Thumbs.db", "desktop.ini") for part in parts)


class Unpacker:
    """For one archive, with those inside it. Past a limit it raises `UnreadableFile`, and reads no further."""

    def __init__(self, size: int) -> None:
        self._bytes_left, self._files_left = min(_MOST_BYTES, max(_ALWAYS_ALLOWED, size * _MOST_TIMES)), MOST_FILES

    def members(self, file: BinaryIO, kind: str, depth: int = 1) -> Iterator[Member]:
        """In order of name. Each is open until the next is asked for."""
        if depth > DEEPEST:
            raise _PastLimit(f"the archive is nested more than {DEEPEST} deep")
        try:
            for name, opener in self._entries(file, kind):
                yield from self._unpacked(name, opener, depth)
        except UnreadableFile:
            raise
        except _DAMAGE:
            raise UnreadableFile(f"the {kind} file is damaged or incomplete: have it sent again") from None

    def _unpacked(self, name: str, opener: Callable[[], IO[bytes] | None], depth: int) -> Iterator[Member]:
        with TemporaryFile() as copy:
            try:
                self._copy(opener, copy)
                if (kind := archive_kind(copy)) is None:
                    yield Member(name, copy)
                    return
                for inner in self.members(copy, kind, depth + 1):
                    yield Member("/".join(filter(None, (name, inner.name))), inner.content)
            except UnreadableFile as error:
                if isinstance(error, _PastLimit) or not name:
                    raise
                yield Member(name, error)

    def _copy(self, opener: Callable[[], IO[bytes] | None], copy: BinaryIO) -> None:
        try:
            if (packed := opener()) is None:
                raise UnreadableFile("this is a link or a device, and no file")
            with packed:
                for chunk in iter(partial(packed.read, 1 << 20), b""):
                    self._require(size=len(chunk))
                    self._bytes_left -= copy.write(chunk)
        except UnreadableFile:
            raise
        except NotImplementedError:
            raise UnreadableFile("it is compressed in a way that is not read: use deflate") from None
        except RuntimeError:
            raise UnreadableFile("it has a password: unpack it first") from None
        except _DAMAGE:
            raise UnreadableFile("the compressed data is damaged or incomplete: have it sent again") from None

    def _entries(self, file: BinaryIO, kind: str) -> _Entries:
        if kind in _STREAMS:
            yield "", partial(_STREAMS[kind], file)
        elif kind == "zip":
            archive = zipfile.ZipFile(file)
            self._require(files=len(archive.infolist()), size=sum(each.file_size for each in archive.infolist()))
            for part in sorted(archive.infolist(), key=lambda each: each.filename):
                if not (part.is_dir() or is_clutter(part.filename)):
                    yield part.filename, partial(archive.open, part)
        elif kind == "tar":
            with tarfile.open(fileobj=file, mode="r:", errors="replace") as tape:
                for entry in tape:
                    self._require(files=1, size=entry.size)
                if file.seek(tape.offset) and file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                    raise EOFError  # tarfile takes a header that is cut or damaged for the end
                for entry in sorted(tape.getmembers(), key=lambda each: each.name):
                    if not (entry.isdir() or is_clutter(entry.name)):
                        yield entry.name, partial(tape.extractfile, entry) if entry.isfile() else lambda: None
        else:
            raise UnreadableFile(f"the file is a {kind} archive, which is not read: use zip, tar or gzip")

    def _require(self, *, files: int = 0, size: int = 0) -> None:
        self._files_left -= files
        if self._files_left < 0:
            raise _PastLimit(f"the archive holds more than {MOST_FILES:,} files")
        if size > self._bytes_left:
            raise _PastLimit(
                f"the archive unpacks to more than {_MOST_TIMES} times its size, or {_MOST_BYTES >> 30} GiB"
            )
