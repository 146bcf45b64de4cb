"""Telling a workbook, JSON and delimited text apart by their content."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import BinaryIO

from adapters.tabular.cells import Table
from adapters.tabular.delimited import delimited_tables, stated_delimiter
from adapters.tabular.encoding import AmbiguousEncoding, check_encoding, find_encoding, marked_encoding
from adapters.tabular.jsonlines import JsonReader
from adapters.tabular.mapping import load_mapping
from adapters.tabular.reading import Reading, completed
from adapters.tabular.table import read_table
from hub.sdk import FileFormat, Manifest, ReadOptions, Row, UnreadableFile

_HEAD = 4096
_ZIP = b"PK\x03\x04"
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password: save it as xlsx or CSV, without a password",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"\xfd7zXZ": "compressed with xz: unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it first",
    b"7z\xbc\xaf": "a 7z archive: unpack it first",
    b"Rar!\x1a": "a RAR archive: unpack it first",
    b"PAR1\x15": "a Parquet file: export the data as CSV or JSON Lines",
    b"SQLite format 3": "an SQLite database: export the data as CSV or JSON Lines",
    b"-----BEGIN PGP": "encrypted or signed with PGP: decrypt it first",
    b"OFXHEADER": "an OFX statement: export it as CSV, camt.053 or MT940",
    b"!Type:": "a QIF statement: export it as CSV, camt.053 or MT940",
    b"%PDF-": "a PDF document: export the data as CSV or xlsx",
}
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1e]")
_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{\[\]])')
_JSON_BELOW_A_TITLE = re.compile(r'(?:.*\n){1,10}[ \t]*\{ *"[^"\n]+" *:')
_MARKUP = re.compile(r"\s*<[?!A-Za-z]")


class Tabular(FileFormat):
    manifest = Manifest(name="tabular", title="CSV, TSV, xlsx and JSON Lines")
    fallback = True

    def recognises(self, head: bytes) -> bool:
        """Any file but XML or HTML: CSV has no signature, and `read` can say what to do with a binary file."""
        return not _MARKUP.match(_as_text(head))

    def read(self, file: BinaryIO, options: ReadOptions) -> Iterator[Row]:
        with closing(Reading(options)) as reading:
            source = _open(file, reading)
            yield from source.rows() if isinstance(source, JsonReader) else read_table(source, reading)

    def check(self, options: ReadOptions) -> None:
        options = completed(options, load_mapping(options.mapping, options.record_type))
        if options.encoding:
            check_encoding(options.encoding)
        if options.delimiter is not None:
            stated_delimiter(options.delimiter)

    def suggest_mapping(self, file: BinaryIO, options: ReadOptions) -> str:
        from adapters.tabular.suggest import excerpt, mapping  # an import has no use for their tables of words

        quiet = replace(options, mapping=None, notice=lambda text: None)

        def look(encoding: str | None) -> excerpt.Excerpt:
            with closing(Reading(replace(quiet, encoding=encoding))) as reading:
                source = _open(file, reading)
                return excerpt.of_json(source) if isinstance(source, JsonReader) else excerpt.of_tables(source)

        try:
            found = look(options.encoding)
        except AmbiguousEncoding as doubt:
            looks = {page: look(page) for page in doubt.pages}
            page = max(looks, key=lambda page: excerpt.known_names(list(looks[page].columns)))
            found = looks[page]
            found.settings["encoding"] = page
        return mapping.draft_mapping(found, quiet, lambda text: self.read(file, replace(quiet, mapping=text)))


def _open(file: BinaryIO, reading: Reading) -> list[Table] | JsonReader:
    options = reading.options
    file.seek(0)
    head = file.read(_HEAD)
    if head.startswith(_ZIP):
        from adapters.tabular.workbook import workbook_tables  # openpyxl is slow to load

        return workbook_tables(file, options.sheet)
    _refuse_binary(head, options)
    encoding = find_encoding(file, head, options.encoding)
    text = _as_text(head)
    if _JSON.match(text) or _JSON_BELOW_A_TITLE.match(text):
        return JsonReader(file, encoding, reading)
    return delimited_tables(file, encoding, options.delimiter)


def _as_text(head: bytes) -> str:
    return head.decode(marked_encoding(head) or "utf-8", "replace").removeprefix("\ufeff")


def _refuse_binary(head: bytes, options: ReadOptions) -> None:
    for signature, what in _OTHER_FILES.items():
        if head.startswith(signature):
            raise UnreadableFile(f"the file is {what}")
    if head[257:262] == b"ustar":
        raise UnreadableFile("the file is a tar archive: unpack it first")
    text = _as_text(head)
    if not (options.encoding or options.delimiter) and len(_CONTROL.findall(text)) > len(text) / 50:
        raise UnreadableFile("the file is binary, not CSV, xlsx or JSON Lines")
