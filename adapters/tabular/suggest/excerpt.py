"""The columns of a file whose layout is not known, each with its first values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from adapters.tabular.cells import Cells, Table, fold
from adapters.tabular.columns import RECORDS, columns_of
from adapters.tabular.header import by_shape, numbered, top_of
from adapters.tabular.jsonlines import JsonReader, text_of
from adapters.tabular.mapping import Mapping
from adapters.tabular.nulls import ALL_MARKERS
from adapters.tabular.suggest.headings import is_known
from adapters.tabular.table import is_total
from adapters.tabular.wrapped import SeveralLists, flatten
from hub.sdk import UnreadableFile

ROWS = 2000
_CHARACTERS = 4_000_000
_KEYS = 200
_BOOKED = re.compile("(?:booked|posted|transactions)$", re.IGNORECASE)
_A_VALUE = re.compile(r"[-+(]?\d[-\d.,/:' TZ+)]*")


@dataclass
class Excerpt:
    columns: dict[str, Cells]
    """With one cell for each row."""
    settings: dict[str, object] = field(default_factory=dict)
    """The keys that a mapping needs to find these rows."""
    titles: Cells = field(default_factory=list)
    """The cells above the header."""
    other_lists: list[str] = field(default_factory=list)
    """The lists of a JSON file that these rows are not from."""

    def values(self, name: str) -> Cells:
        return [text for text in self.columns[name] if text and text not in ALL_MARKERS]


def of_json(reader: JsonReader) -> Excerpt:
    try:
        paths, others = reader.record_lists, []
    except SeveralLists as several:
        first, *others = sorted(several.paths, key=lambda path: (not _BOOKED.search(path), "pending" in path.lower()))
        paths = [first]
    objects = (value for _, value in reader.objects(paths) if isinstance(value, dict))
    rows = [
        {name: text_of(part) for name, part in flatten(value) if not isinstance(part, list)}
        for value in islice(objects, ROWS // 4)
    ]
    names = list(dict.fromkeys(name for row in rows for name in row))[:_KEYS]
    columns = {name: [row.get(name, "") for row in rows] for name in names}
    return Excerpt(columns, {"records": paths[0]} if paths else {}, other_lists=others)


def of_tables(tables: list[Table]) -> Excerpt:
    tops = [(table, number, cells) for table in tables for number, cells in top_of(table, Mapping())]
    scored = [(known_names(cells), table, number, cells) for table, number, cells in tops if isinstance(cells, list)]
    if not scored:
        raise UnreadableFile("the file is empty, or none of its first rows can be read")
    known, table, number, names = max(scored, key=lambda entry: entry[0])
    settings: dict[str, object] = {}
    if known < 2:
        table, width = by_shape(tables, Mapping())
        rows = [(at, cells) for _, each, at, cells in scored if each is table]
        number, names = next((row for row in rows if len(row[1]) == width), rows[0])
        if any(map(_A_VALUE.fullmatch, names)):
            number, names = number - 1, [f"column {position}" for position in range(1, width + 1)]
            settings = {"header": False} | ({"skip_lines": number} if number else {})
    if table.sheet and len(tables) > 1:
        settings["sheet"] = table.sheet
    width = max(position for position, name in enumerate(names, 1) if name)
    body = _body((cells for at, cells in table.rows() if at > number and cells != names), width, bool(table.sheet))
    columns = {name: [row[position] for row in body] for position, name in enumerate(numbered(names[:width]))}
    return Excerpt(
        columns, settings, [cell for _, each, at, cells in scored if each is table and at < number for cell in cells]
    )


def known_names(cells: Cells) -> int:
    if any(map(_A_VALUE.fullmatch, cells)):
        return 0
    return sum(is_known(cell) or any(fold(cell) in columns_of(each) for each in RECORDS) for cell in set(cells[:_KEYS]))


def _body(rows: Iterable[Cells | str], width: int, is_sheet: bool) -> list[Cells]:
    body, size = [], 0
    for cells in islice(rows, ROWS):
        if isinstance(cells, list) and (is_sheet or len(cells) >= width) and not is_total(cells):
            body.append((cells + [""] * width)[:width])
            if (size := size + len("".join(cells)) + width) > _CHARACTERS:
                break
    return body
