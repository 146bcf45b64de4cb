"""Finding the row of column names, and the type of record that they describe."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from adapters.tabular import limits
from adapters.tabular.cells import Cells, Table, fold
from adapters.tabular.columns import columns_of
from adapters.tabular.mapping import Mapping, load_mapping, shipped_mappings
from hub.domain import RecordType
from hub.sdk import UnreadableFile

_TYPES: tuple[RecordType, ...] = ("transaction", "actor", "account", "alert")
_LONGEST_NAME = 200
_BY_POSITION = re.compile(r"column([1-9][0-9]{0,3})")


@dataclass(frozen=True)
class Header:
    table: Table
    number: int
    cells: Cells
    known: int
    """How many of the names mean something to the hub or the mapping."""


def position_named(name: str) -> int | None:
    found = _BY_POSITION.fullmatch(fold(name))
    return int(found[1]) - 1 if found else None


def top_of(table: Table, mapping: Mapping) -> list[tuple[int, Cells | str]]:
    rows = (row for row in table.rows() if row[0] > mapping.skip_lines)
    return list(islice(rows, limits.ROWS_ABOVE_HEADER + 1))


def by_shape(tables: list[Table], mapping: Mapping) -> tuple[Table, int]:
    """The table whose rows are most alike in width, and that width, for where no names show the separator."""
    shapes = []
    for table in tables:
        widths = Counter(len(cells) for _, cells in top_of(table, mapping) if not isinstance(cells, str))
        if widths:
            width = max(widths) if table.sheet else max(widths, key=lambda width: (width > 1, widths[width], width))
            # Commas also stand in amounts and names, so any other separator that fits as well is the likelier.
            fits = width > 1 and widths[width] / widths.total()
            shapes.append(((fits, width > 2, table is not tables[0], width), table, width))
    if not shapes:
        raise UnreadableFile("the file is empty, or none of its first rows can be read")
    if len(shapes) > 1 and tables[0].sheet:
        names = ", ".join(table.sheet or "" for _, table, _ in shapes)
        raise UnreadableFile(f"several sheets hold rows ({names}): name one with --sheet")
    return max(shapes, key=lambda shape: shape[0])[1:]


def find_header(tables: list[Table], mapping: Mapping, record_type: RecordType | None) -> Header:
    """A file without one gets the names `column 1`, `column 2` and so on, above its first row."""
    needs = mapping.needs()
    by_position = bool(needs) and None not in map(position_named, needs)
    if mapping.header is False or by_position:
        with suppress(UnreadableFile):
            named = _by_names(tables, mapping, record_type)
            if mapping.header is not False and named.known > 1:
                return named
        table, width = by_shape(tables, mapping)
        if mapping.header:
            number, cells = next(row for row in top_of(table, mapping) if len(row[1]) == width)
            return Header(table, number, list(cells), 0)
        return Header(table, mapping.skip_lines, [f"column {position}" for position in range(1, width + 1)], 0)
    return _by_names(tables, mapping, record_type)


def _by_names(tables: list[Table], mapping: Mapping, record_type: RecordType | None) -> Header:
    vocabulary = {name for each in ([record_type] if record_type else _TYPES) for name in columns_of(each)}
    vocabulary.update(map(fold, mapping.needs()))
    tops = [top_of(table, mapping) for table in tables]
    headers = []
    for table, top in zip(tables, tops, strict=True):
        rows = [
            Header(table, number, cells, len(vocabulary & {fold(cell[:_LONGEST_NAME]) for cell in cells}))
            for number, cells in top
            if not isinstance(cells, str)
        ]
        # A title or a row of group names may hold a known word, but far fewer than the header does.
        most = max((row.known for row in rows), default=0)
        headers += [row for row in rows if row.known * 2 > most][:1]
    if not headers:
        raise UnreadableFile(_why_no_header([cells for top in tops for _, cells in top], mapping))
    best = max(headers, key=lambda header: header.known)
    sheets = [header.table.sheet for header in headers if header.table.sheet and header.known >= min(2, best.known)]
    if len(sheets) > 1:
        raise UnreadableFile(f"several sheets hold records ({', '.join(sheets)}): import each with --sheet")
    return best


def recognise_type(names: Cells) -> RecordType:
    """A column that only one type has, such as `birth_date`, outweighs any number of shared ones."""
    folded = set(map(fold, names))
    known = {each: folded & columns_of(each).keys() for each in _TYPES}
    owners = Counter(name for own in known.values() for name in own)
    weights = {each: (sum(owners[name] == 1 for name in own), len(own)) for each, own in known.items()}
    best, second = sorted(weights, key=weights.__getitem__, reverse=True)[:2]
    if weights[best] == weights[second] or len(known[best]) < 2 or 0 < weights[second][0] == weights[best][0]:
        raise UnreadableFile(
            f"the columns do not show which type of record this is: set --type to one of {', '.join(_TYPES)}; "
            + mapping_advice([names])
        )
    return best


def numbered(names: Cells) -> Cells:
    """The names with repeats told apart, as in `Account`, `Account#2`, and with a name for a column that has none."""
    seen: Counter[str] = Counter()
    result = []
    for position, name in enumerate(names, 1):
        key = fold(name)
        seen[key] += 1
        result.append(f"column {position}" if not key else name if seen[key] == 1 else f"{name}#{seen[key]}")
    return result


def shipped_for(rows: list[Cells]) -> str | None:
    """The name of a shipped mapping that fits one of these headers."""
    layouts = [set(map(fold, numbered(cells))) for cells in rows]
    for name in shipped_mappings():
        needed = set(map(fold, load_mapping(name).needs()))
        if any(needed <= layout for layout in layouts):
            return name
    return None


def mapping_advice(rows: list[Cells]) -> str:
    if name := shipped_for(rows):
        return f"this layout fits --mapping {name}"
    return "columns with other names than the canonical ones need a --mapping, which --suggest-mapping drafts"


def _why_no_header(rows: list[Cells | str], mapping: Mapping) -> str:
    if not rows:
        return "the file is empty"
    readable = [cells for cells in rows if not isinstance(cells, str)]
    if not readable or (isinstance(rows[0], str) and "columns" in rows[0]):
        return f"the first row cannot be read: {rows[0]}"
    if needed := sorted(mapping.needs()):
        return (
            f"none of the first {limits.ROWS_ABOVE_HEADER} rows holds a column that the mapping names, "
            f"such as {needed[0]} (an unusual separator needs --delimiter, and a file with no header "
            'names its columns as "column 1" and so on)'
        )
    return (
        f"none of the first {limits.ROWS_ABOVE_HEADER} rows holds a known column name, such as source_id: "
        f"{mapping_advice(readable)} (an unusual separator needs --delimiter)"
    )
