"""What every source of rows hands on: cells of tidy text."""

import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, BinaryIO

Cells = list[str]
Rows = Iterator[tuple[int, Cells | str]]
"""Each row that is not empty under its number: its cells, or else the reason why it has none."""

_INVISIBLE = str.maketrans({"\u00a0": " ", "\u202f": " ", "\ufeff": None, "\u200b": None})
_BETWEEN_WORDS = re.compile(r"[\W_]+")


class Number(str):
    """A cell that its file marks as a number, so its point is a decimal point whatever the writer's country."""


class Shown(Number):
    """A number that its workbook shows with a currency."""

    unit: str


@dataclass(frozen=True)
class Table:
    """One way to see a file as rows: with one separator, or one of its sheets."""

    rows: Callable[[], Rows]
    """Starts at the top on each call, and disturbs no reading that is under way."""
    unit: str = "line"
    sheet: str | None = None
    day_zero: date | None = None
    """The day from which a workbook counts its dates."""


class Cursor(io.RawIOBase):
    """A reading position of its own in a shared file, which stays open when the cursor is closed."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._position)
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def tidy(text: str) -> str:
    """Remove the differences that nobody can see: padding, no-break spaces, and accents stored apart."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.replace("\r\n", "\n").replace("\r", "\n").strip().strip("\x00\x1a").strip()


def snake(name: str) -> str:
    return _BETWEEN_WORDS.sub("_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def fold(name: str) -> str:
    """What `Debtor Name`, `debtor_name`, `debtor.name` and `debtorName` have in common."""
    return snake(name).replace("_", "")
