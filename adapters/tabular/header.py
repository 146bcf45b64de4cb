"""Finding the row of column names, and the type of record that they describe."""

from collections import Counter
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


@dataclass(frozen=True)
class Header:
    table: Table
    number: int
    cells: Cells
    known: int
    """How many of the names mean something to the hub or the mapping."""


def find_header(tables: list[Table], mapping: Mapping, record_type: RecordType | None) -> Header:
    vocabulary = {name for each in ([record_type] if record_type else _TYPES) for name in columns_of(each)}
    vocabulary.update(map(fold, mapping.needs()))
    tops = [list(islice(table.rows(), limits.ROWS_ABOVE_HEADER + 1)) for table in tables]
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


def mapping_advice(rows: list[Cells]) -> str:
    layouts = [set(map(fold, numbered(cells))) for cells in rows]
    for name in shipped_mappings():
        needed = set(map(fold, load_mapping(name).needs()))
        if any(needed <= layout for layout in layouts):
            return f"this layout fits --mapping {name}"
    return "columns with other names than the canonical ones need a --mapping"


def _why_no_header(rows: list[Cells | str], mapping: Mapping) -> str:
    if not rows:
        return "the file is empty"
    readable = [cells for cells in rows if not isinstance(cells, str)]
    if not readable or (isinstance(rows[0], str) and "columns" in rows[0]):
        return f"the first row cannot be read: {rows[0]}"
    if needed := sorted(mapping.needs()):
        return (
            f"none of the first {limits.ROWS_ABOVE_HEADER} rows holds a column that the mapping names, "
            f"such as {needed[0]} (an unusual separator needs --delimiter)"
        )
    return (
        f"none of the first {limits.ROWS_ABOVE_HEADER} rows holds a known column name, such as source_id: "
        f"{mapping_advice(readable)} (an unusual separator needs --delimiter)"
    )
