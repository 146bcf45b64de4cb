"""The zip of XML parts that an xlsx file is, read as a stream and within limits."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple
from xml.parsers import expat

from adapters.tabular import limits
from hub.sdk import UnreadableFile

# What zipfile and expat raise for damage, a password, or an unknown compression or encoding.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, lzma.LZMAError, expat.ExpatError,
    EOFError, OSError, RuntimeError, LookupError, ValueError, OverflowError,
)  # fmt: skip
_DAMAGED = "the xlsx file is damaged or incomplete: save it again"
_CHUNK = 1 << 16


class Element(NamedTuple):
    tag: str
    parent: str
    attributes: dict[str, str]
    text: str


class Archive:
    def __init__(self, file: BinaryIO) -> None:
        try:
            self._zip = zipfile.ZipFile(file)
        except _DAMAGE:
            raise UnreadableFile(_DAMAGED) from None
        parts = self._zip.infolist()
        if len(parts) > limits.XLSX_PARTS:
            raise UnreadableFile(f"the xlsx file has more than {limits.XLSX_PARTS:,} parts")
        # zipfile stops at a part's declared size, so a bomb gains nothing by understating it.
        unpacked = sum(part.file_size for part in parts)
        if unpacked > min(limits.XLSX_UNPACKED, max(limits.MB, file.seek(0, 2) * limits.XLSX_RATIO)):
            raise UnreadableFile(
                f"the xlsx file unpacks to more than {limits.XLSX_UNPACKED // limits.MB} MB "
                f"or {limits.XLSX_RATIO} times its size: save it as CSV"
            )
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            raise UnreadableFile("the zip archive is compressed in a way that xlsx files never are")
        self._parts = {part.filename.lower().replace("\\", "/"): part for part in parts}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def elements(self, name: str, max_size: int = limits.XLSX_SMALL_PART) -> Iterator[Element]:
        """Each element as it ends, so children come before their parent. Names have lost their prefixes."""
        try:
            part = self._parts[name.lower()]
            if part.file_size > max_size:
                raise UnreadableFile(f"the xlsx part {name} is larger than {max_size // limits.MB} MB: save it as CSV")
            parser = _Parser()
            with self._zip.open(part) as stream:
                while chunk := stream.read(_CHUNK):
                    yield from parser.feed(chunk)
            yield from parser.feed(b"")
        except UnreadableFile:
            raise
        except _DAMAGE:
            raise UnreadableFile(_DAMAGED) from None


class _Parser:
    """Builds no tree, so memory does not grow with the sheet."""

    def __init__(self) -> None:
        self._open: list[tuple[str, dict[str, str]]] = [("", {})]
        self._ended: list[Element] = []
        self._text = ""
        self._since_last_end = 0
        self._expat = expat.ParserCreate()
        if set_deferral := getattr(self._expat, "SetReparseDeferralEnabled", None):
            set_deferral(False)  # expat 2.6 puts a long tag off, which would count what follows as part of it
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._characters
        self._expat.StartDoctypeDeclHandler = self._doctype

    def feed(self, chunk: bytes) -> list[Element]:
        self._ended = []
        self._expat.Parse(chunk, not chunk)
        self._since_last_end = 0 if self._ended else self._since_last_end + len(chunk)
        if self._since_last_end > limits.LINE_LENGTH:
            raise UnreadableFile(f"the xlsx file holds a cell or tag of more than {limits.LINE_LENGTH:,} bytes")
        return self._ended

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) > limits.XML_DEPTH:
            raise UnreadableFile(f"the xlsx file is nested more than {limits.XML_DEPTH} levels deep")
        self._open.append((name.rpartition(":")[2], attributes))
        self._text = ""

    def _end(self, name: str) -> None:
        tag, attributes = self._open.pop()
        self._ended.append(Element(tag, self._open[-1][0], attributes, self._text))
        self._text = ""

    def _characters(self, text: str) -> None:
        self._text += text

    def _doctype(self, name: str, system_id: str | None, public_id: str | None, has_subset: bool) -> None:
        raise UnreadableFile("the xlsx file holds a DOCTYPE, which no spreadsheet writes and the hub never expands")
