"""Telling a workbook, JSON and delimited text apart by their content."""

import re
from collections.abc import Iterator
from contextlib import closing
from typing import BinaryIO

from adapters.tabular.delimited import delimited_tables
from adapters.tabular.encoding import find_encoding, marked_encoding
from adapters.tabular.ids import ContentIds
from adapters.tabular.jsonlines import JsonReader
from adapters.tabular.mapping import load_mapping
from adapters.tabular.table import read_table
from hub.sdk import FileFormat, Manifest, ReadOptions, Row, UnreadableFile

_HEAD = 4096
_ZIP = b"PK\x03\x04"
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password: save it as xlsx or CSV, without a password",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"%PDF-": "a PDF document: export the data as CSV or xlsx",
}
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1e]")
_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{\[\]])')
_MARKUP = re.compile(r"\s*<[?!A-Za-z]")


class Tabular(FileFormat):
    manifest = Manifest(name="tabular", title="CSV, TSV, xlsx and JSON Lines")
    fallback = True

    def recognises(self, head: bytes) -> bool:
        """Any file but XML or HTML: CSV has no signature, and `read` can say what to do with a binary file."""
        return not _MARKUP.match(_as_text(head))

    def read(self, file: BinaryIO, options: ReadOptions) -> Iterator[Row]:
        mapping = load_mapping(options.mapping)
        file.seek(0)
        head = file.read(_HEAD)
        with closing(ContentIds()) as ids:
            if head.startswith(_ZIP):
                from adapters.tabular.workbook import workbook_tables  # openpyxl is slow to load

                yield from read_table(workbook_tables(file, options.sheet), options, mapping, ids)
                return
            _refuse_binary(head, options)
            encoding = find_encoding(file, head, options.encoding)
            if _JSON.match(_as_text(head)):
                yield from JsonReader(file, encoding, options, mapping, ids).rows()
            else:
                yield from read_table(delimited_tables(file, encoding, options.delimiter), options, mapping, ids)


def _as_text(head: bytes) -> str:
    return head.decode(marked_encoding(head) or "utf-8", "replace").removeprefix("\ufeff")


def _refuse_binary(head: bytes, options: ReadOptions) -> None:
    for signature, what in _OTHER_FILES.items():
        if head.startswith(signature):
            raise UnreadableFile(f"the file is {what}")
    text = _as_text(head)
    if not (options.encoding or options.delimiter) and len(_CONTROL.findall(text)) > len(text) / 50:
        raise UnreadableFile("the file is binary, not CSV, xlsx or JSON Lines")
