"""Rows from an xlsx workbook.

openpyxl would pass every amount through a float and hold all shared strings as objects, so only its knowledge of
number formats is used.
"""

import posixpath
import re
from array import array
from datetime import date, time
from decimal import Context, Decimal
from functools import partial
from typing import BinaryIO

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string

from adapters.tabular import limits
from adapters.tabular.archive import Archive, Element
from adapters.tabular.cells import Cells, Number, Rows, Shown, Table, tidy
from adapters.tabular.currencies import unit_in
from adapters.tabular.times import days_after
from hub.sdk import UnreadableFile

_WORKBOOK = "xl/workbook.xml"
_EAST_ASIAN_DATE_FORMATS = dict.fromkeys([*range(27, 37), *range(50, 59)], "yyyy-mm-dd")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_NUMERAL = re.compile(r"[-+]?(\d{1,40}\.?\d{0,60}|\.\d{1,60})([eE][-+]?\d{1,3})?", re.ASCII)
_ZERO_PADDED = re.compile(r"0{2,40}")
_LOCALE = re.compile(r"\[\$([^-\]]*)[^\]]*\]|_.")
_EXCEL_DIGITS = 15
_AS_EXCEL_SHOWS = Context(prec=_EXCEL_DIGITS)
_UNCALCULATED = "#UNCALCULATED!"
_DATE = -1


def workbook_tables(file: BinaryIO, sheet: str | None) -> list[Table]:
    """The sheet that is asked for, or else every visible one."""
    book = _Workbook(Archive(file))
    names = book.visible if sheet is None else [name for name in book.sheets if name.casefold() == sheet.casefold()]
    if not names:
        raise UnreadableFile(f"set --sheet to one of the workbook's sheets: {', '.join(book.sheets)}")
    return [Table(partial(book.rows, name), "row", name, book.day_zero) for name in names]


class _Workbook:
    def __init__(self, archive: Archive) -> None:
        if _WORKBOOK not in archive:
            raise UnreadableFile("this zip archive is not an xlsx workbook: unpack it, or save it as xlsx or CSV")
        self._archive = archive
        self.sheets: dict[str, str] = {}
        self.visible: list[str] = []
        self.day_zero = date(1899, 12, 30)
        self._styles: dict[str, int] = {}
        """For each style that matters, `_DATE` or the width to which it pads with zeros."""
        self._units: dict[str, str] = {}
        """The currency that a style shows."""
        self._strings = bytearray()
        self._string_ends = array("I", [0])

        parts = {}
        for link in archive.elements("xl/_rels/workbook.xml.rels", limits.MB):
            path = posixpath.normpath(posixpath.join("/xl", link.attributes.get("Target", ""))).lstrip("/")
            kind = link.attributes.get("Type", "").rpartition("/")[2]
            parts[link.attributes.get("Id", "") if kind == "worksheet" else kind] = path
        self._read_sheets(parts)
        if "styles" in parts:
            self._read_styles(parts["styles"])
        if parts.get("sharedStrings", "") in archive:
            self._read_strings(parts["sharedStrings"])

    def _read_sheets(self, parts: dict[str, str]) -> None:
        for tag, _, attributes, _ in self._archive.elements(_WORKBOOK):
            if tag == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                self.day_zero = date(1904, 1, 1)
            elif tag == "sheet":
                link = next((value for key, value in attributes.items() if key.endswith(":id")), "")
                name = attributes.get("name", "")
                if link in parts and name not in self.sheets:
                    self.sheets[name] = parts[link]
                    if attributes.get("state", "visible") == "visible":
                        self.visible.append(name)
        if len(self.sheets) > limits.XLSX_SHEETS:
            raise UnreadableFile(f"the workbook has more than {limits.XLSX_SHEETS} sheets")

    def _read_styles(self, part: str) -> None:
        formats = {str(key): code for key, code in (BUILTIN_FORMATS | _EAST_ASIAN_DATE_FORMATS).items()}
        style = 0
        own = set()  # a built-in format shows the currency of whoever opens the file
        for tag, parent, attributes, _ in self._archive.elements(part):
            if (tag, parent) == ("numFmt", "numFmts"):
                formats[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")[:255]
                own.add(attributes.get("numFmtId", ""))
            elif (tag, parent) == ("xf", "cellXfs"):
                code = formats.get(attributes.get("numFmtId", ""), "")
                if is_date_format(code):
                    self._styles[str(style)] = _DATE
                elif _ZERO_PADDED.fullmatch(code):
                    self._styles[str(style)] = len(code)
                elif attributes.get("numFmtId") in own:
                    self._units[str(style)] = unit_in(_LOCALE.sub(r" \1 ", code).replace("\\", ""))
                style += 1

    def _read_strings(self, part: str) -> None:
        """Packed end to end, since a million separate strings would take five times the memory."""
        for element in self._archive.elements(part, limits.XLSX_UNPACKED):
            if _is_text(element):
                self._strings += element.text.encode()
            elif element.tag == "si":
                self._string_ends.append(len(self._strings))
            if len(self._strings) + len(self._string_ends) * self._string_ends.itemsize > limits.XLSX_SHARED_STRINGS:
                raise UnreadableFile(
                    f"the workbook has more than {limits.XLSX_SHARED_STRINGS // limits.MB} MB of text: save it as CSV"
                )

    def rows(self, sheet: str) -> Rows:
        cells: Cells = []
        number = column = length = 0
        value, fault = "", ""
        formula = False
        for element in self._archive.elements(self.sheets[sheet], limits.XLSX_UNPACKED):
            tag, _, attributes, text = element
            if tag == "v" or _is_text(element):
                value += text
            elif tag == "f":
                formula = True
            elif tag == "c":
                try:
                    letters = attributes.get("r", "").rstrip("0123456789")
                    column = column_index_from_string(letters) if letters else column + 1
                    if cell := self._cell(attributes, value, formula):
                        length += len(cell)
                        fault = _put(cells, column, cell) or fault
                except (ValueError, IndexError):
                    fault = f"column {column}: the cell is damaged"
                value, formula = "", False
            elif tag == "row":
                stated = attributes.get("r", "")
                number = int(stated) if stated.isdecimal() and len(stated) < 10 else number + 1
                if fault or cells:
                    yield number, fault or cells
                cells, column, length, fault = [], 0, 0, ""
            if length + len(value) > limits.LINE_LENGTH:
                raise UnreadableFile(f"row {number + 1} is longer than {limits.LINE_LENGTH:,} characters")

    def _cell(self, attributes: dict[str, str], value: str, formula: bool) -> str:
        kind = attributes.get("t", "n")
        if not value:
            return _UNCALCULATED if formula and kind != "str" else ""
        if kind == "n":
            style = attributes.get("s", "0")
            number = self._number(value.strip(), self._styles.get(style, 0))
            if (unit := self._units.get(style)) and isinstance(number, Number):
                number = Shown(number)
                number.unit = unit
            return number
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        if kind == "s":
            index = int(value)
            if index < 0:
                raise IndexError(index)
            value = self._strings[self._string_ends[index] : self._string_ends[index + 1]].decode()
        return tidy(_ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), value) if "_x" in value else value)

    def _number(self, text: str, style: int) -> str:
        if not _NUMERAL.fullmatch(text):
            return text
        value = Decimal(text)
        if style == _DATE and 0 <= value < 1_000_000:
            moment = days_after(self.day_zero, value)
            if value < 1:
                return moment.time().isoformat()
            return moment.date().isoformat() if moment.time() == time() else moment.isoformat()
        if value.adjusted() >= _EXCEL_DIGITS:
            return Number(f"{value:E}")  # its last digits are lost, and this spelling tells an id column so
        if value.adjusted() < _EXCEL_DIGITS - 2:
            value = _AS_EXCEL_SHOWS.plus(value)  # 0.1 + 0.2 is stored as 0.30000000000000004
        return Number(f"{value.normalize():f}".zfill(style))


def _is_text(element: Element) -> bool:
    """Text under `rPh` is a guide to pronunciation, and no part of the cell."""
    return element.tag == "t" and element.parent != "rPh"


def _put(cells: Cells, column: int, cell: str) -> str | None:
    if column > limits.COLUMNS:
        return f"has more than {limits.COLUMNS:,} columns"
    cells.extend([""] * (column - len(cells)))
    cells[column - 1] = cell
    return None
