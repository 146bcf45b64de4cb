"""The first rows of a file, for questions that one row cannot answer."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

from adapters.tabular import limits
from adapters.tabular.cells import Cells
from adapters.tabular.layout import Layout
from hub.sdk import UnreadableFile

_DISTINCT = 100

Entries = Callable[[], Iterator[tuple[Layout, Cells]]]
"""Gives every row of the file, from the top, with the layout that it has."""


class Sample:
    def __init__(self, entries: Entries) -> None:
        self._entries = entries
        self._columns: dict[str, Cells] = {}
        self._distinct: dict[str, set[str]] = {}

    def under(self, label: str) -> Cells:
        """One cell for each row, which is empty where the row has no such column."""
        if label not in self._columns:
            if len(self._columns) > limits.COLUMNS:
                self._columns.clear()
            self._columns[label] = [row.get(label, "") for row in self._rows]
        return self._columns[label]

    def distinct(self, label: str) -> set[str]:
        """The first different values of a column of codes. It reads past the first rows, to the end if need be."""
        if label not in self._distinct:
            found = self._distinct[label] = set()
            with suppress(UnreadableFile):
                for layout, cells in self._entries():
                    if label in layout.labels:
                        found.add(layout.with_derived(cells)[layout.labels.index(label)])
                    if len(found) >= _DISTINCT:
                        break
        return self._distinct[label]

    @cached_property
    def _rows(self) -> list[dict[str, str]]:
        rows, size = [], 0
        with suppress(UnreadableFile):  # the reading reports it when it gets there
            for layout, cells in self._entries():
                rows.append(dict(zip(layout.labels, layout.with_derived(cells), strict=True)))
                size += sum(map(len, cells)) + len(cells)
                if len(rows) >= limits.SAMPLE_ROWS or size > limits.SAMPLE_CHARACTERS:
                    break
        return rows
