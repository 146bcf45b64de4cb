"""Rows from CSV and its relatives."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from adapters.tabular import limits
from adapters.tabular.cells import Cells, Rows, Table, tidy
from adapters.tabular.encoding import BAD_BYTES, has_bad_bytes, read_lines
from hub.sdk import UnreadableFile

_DELIMITERS = ",;\t|"
_NAMED = {"tab": "\t", "\\t": "\t"}
_SEP_LINE = re.compile(r'"?sep=([^"\n])"?\s*', re.IGNORECASE)
_BAD_QUOTE = f"a quote is misplaced or not closed, or a cell is longer than {limits.CELL_LENGTH:,} characters"


def delimited_tables(file: BinaryIO, encoding: str, stated: str | None) -> list[Table]:
    """The file under each separator that it may have. The one that shows a header is the right one."""
    if stated is not None:
        delimiters = stated_delimiter(stated)
    else:
        declared = _SEP_LINE.fullmatch(next(read_lines(file, encoding), ""))
        delimiters = declared[1] if declared else _DELIMITERS
    return [Table(partial(_rows, file, encoding, delimiter)) for delimiter in delimiters]


def stated_delimiter(stated: str) -> str:
    delimiter = _NAMED.get(stated.lower(), stated)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise UnreadableFile("--delimiter must be one character other than a quote, or the word tab")
    return delimiter


def _with_missing_marked(lines: Iterator[str], delimiter: str) -> Iterator[str]:
    """R quotes all text, and leaves NA bare. That is what tells a missing value from Namibia."""
    other = re.escape(delimiter)
    only_text_quoted = re.compile(rf'(?:(?>"[^"]*")++|NA|TRUE|FALSE|[-+.,:\deE ]|{other})*+\n?').fullmatch
    cell = re.compile(rf'"[^"]*"|(?<![^{other}])NA(?![^{other}\n])')
    is_open = False
    for line in lines:
        if "NA" in line and not is_open and '"' in line and only_text_quoted(line):
            yield cell.sub(lambda found: "<NA>" if found[0] == "NA" else found[0], line)
        else:
            is_open ^= line.count('"') % 2 == 1
            yield line


def _rows(file: BinaryIO, encoding: str, delimiter: str) -> Rows:
    lines = read_lines(file, encoding)
    if next(read_lines(file, encoding), "").startswith('"'):
        lines = _with_missing_marked(lines, delimiter)
    for number, cells in _split(lines, delimiter):
        if cells is None:
            yield number, _BAD_QUOTE
            continue
        if len(cells) > limits.COLUMNS:
            yield number, f"has more than {limits.COLUMNS:,} columns"
            continue
        whole = "".join(cells)
        if whole.isascii() and "\x00" not in whole and "\x1a" not in whole:
            cells = list(map(str.strip, cells))
        elif has_bad_bytes(whole):
            yield number, BAD_BYTES
            continue
        else:
            cells = list(map(tidy, cells))
        if any(cells):
            yield number, cells


def _split(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, Cells | None]]:
    """A quote that is never closed swallows the lines after it. They are given back, so only its own line is lost."""
    taken: list[str] = []
    given_back: deque[str] = deque()

    def feed() -> Iterator[str]:
        while line := given_back.popleft() if given_back else next(lines, ""):
            taken.append(line)
            if len(taken) > 1 and (len(taken) > limits.LINES_IN_A_ROW or sum(map(len, taken)) > limits.LINE_LENGTH):
                return
            yield line

    reader = partial(csv.reader, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)
    padding = re.compile(f'(?<=") +(?={re.escape(delimiter)}|$)')
    number = 1
    quoted = reader(feed())
    while line := given_back.popleft() if given_back else next(lines, ""):
        if '"' not in line and len(line) <= limits.CELL_LENGTH:
            yield number, line.removesuffix("\n").split(delimiter)
            number += 1
            continue
        given_back.appendleft(line)
        try:
            yield number, next(quoted)
            number += len(taken)
        except csv.Error:
            try:
                yield number, next(reader([padding.sub("", taken[0])]))
            except csv.Error:
                yield number, None
            given_back.extendleft(reversed(taken[1:]))
            number += 1
            quoted = reader(feed())
        taken.clear()
