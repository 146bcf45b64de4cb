"""Taking the rows under a header through the plan."""

import re
from collections.abc import Iterator
from itertools import dropwhile

from adapters.tabular.cells import Cells, Rows, Table
from adapters.tabular.columns import Kind
from adapters.tabular.convention import Ambiguous
from adapters.tabular.header import Header, find_header, mapping_advice, recognise_type
from adapters.tabular.ids import ContentIds
from adapters.tabular.layout import Layout
from adapters.tabular.mapping import Mapping
from adapters.tabular.plan import Plan
from adapters.tabular.values import Values
from hub.sdk import ReadOptions, Rejected, Row, UnreadableFile

_TOTAL = re.compile(
    r"(?:grand |sub-? ?)?(?:totals?|totaal|totale|sum|summe|gesamt)(?: amount)?(?: ?[:(].{0,40})?"
    r"|end of (?:report|file)|```",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"[^\d]{0,4}[\d.,' ]+[^\d]{0,8}|[A-Z]{3}|#UNCALCULATED!")
_STRETCH_CHARACTERS = 20_000


def read_table(tables: list[Table], options: ReadOptions, mapping: Mapping, ids: ContentIds) -> Iterator[Row]:
    stated = options.record_type or mapping.type
    header = find_header(tables, mapping, stated)
    body = _Body(header)
    layout = Layout(body.names, stated or recognise_type([*body.names, *mapping.columns, *mapping.constants]), mapping)
    _require_columns(layout, header)

    def scan(kinds: tuple[Kind, ...]) -> Iterator[str]:
        for _, cells in body.rows():
            if not isinstance(cells, str):
                yield from layout.texts(cells, kinds)

    plan = Plan(layout, Values(options, mapping, scan, header.table.day_zero), ids)
    # A footer fails as a transaction, for want of a date. The other types require nothing, so it would pass as one.
    requires_nothing = layout.record_type != "transaction"
    id_position = next((position for column, position in layout.positions.items() if column.name == "source_id"), None)
    for number, cells in _in_stretches(body.rows()):
        place = f"{header.table.unit} {number}"
        if isinstance(cells, str):
            yield Row(place, Rejected(place, cells))
            continue
        try:
            if requires_nothing:
                _refuse_footer(cells, id_position)
            yield Row(place, plan.record(cells))
        except Ambiguous as error:
            raise UnreadableFile(f"{place}, {error}") from None
        except ValueError as error:
            if not _is_total(cells):
                yield Row(place, Rejected(place, str(error)))


class _Body:
    """The rows under a header, each made as wide as it is."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self.width = max(position for position, name in enumerate(header.cells, 1) if name)
        self.names = header.cells[: self.width]

    def rows(self) -> Rows:
        header, width = self._header, self.width
        for number, cells in dropwhile(lambda row: row[0] <= header.number, header.table.rows()):
            if cells == header.cells:  # repeated on each page, or where exports were joined
                continue
            if isinstance(cells, str) or len(cells) == width:
                yield number, cells
            elif len(cells) > width and not any(cells[width:]):
                yield number, cells[:width]
            elif len(cells) < width and (header.table.sheet is not None or _is_total(cells)):
                yield number, cells + [""] * (width - len(cells))
            else:
                # A lost or stray separator moves values into the wrong columns, and a cut line may end in half of one.
                yield number, f"has {len(cells)} cells, but the header names {width} columns"


def _in_stretches(rows: Rows) -> Rows:
    """The same rows. Splitting many and then validating many is a tenth faster than taking turns."""
    stretch, size = [], 0
    try:
        for row in rows:
            stretch.append(row)
            size += len(row[1]) + len("".join(row[1]))
            if size > _STRETCH_CHARACTERS:
                yield from stretch
                stretch, size = [], 0
    except UnreadableFile:
        yield from stretch
        raise
    yield from stretch


def _require_columns(layout: Layout, header: Header) -> None:
    present = {column.name for column in layout.positions}
    missing = [name for name in ("occurred_at", "amount") if name not in present]
    if layout.record_type == "transaction" and missing:
        raise UnreadableFile(
            f"{header.table.unit} {header.number}: transactions need a column {' and a column '.join(missing)}; "
            + mapping_advice([header.cells])
        )


def _is_total(cells: Cells) -> bool:
    label, *rest = filter(None, cells)
    return bool(_TOTAL.fullmatch(label)) and len(rest) <= 3 and all(map(_FIGURE.fullmatch, rest))


def _refuse_footer(cells: Cells, id_position: int | None) -> None:
    """A company may be called Total, but no record has that for its id."""
    if id_position is not None and id_position < len(cells) and _TOTAL.fullmatch(cells[id_position]):
        raise ValueError("looks like a total, not a record")
    if len(cells) > 2 and cells[0] and not any(cells[1:]):
        raise ValueError("has a value in its first column only, so it looks like a note, not a record")
