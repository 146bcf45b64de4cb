"""Taking the rows under a header through the plan."""

import re
from collections.abc import Callable, Iterator
from itertools import dropwhile, takewhile

from adapters.tabular.cells import Cells, Rows, Table
from adapters.tabular.convention import Ambiguous
from adapters.tabular.header import Header, find_header, mapping_advice, recognise_type
from adapters.tabular.layout import Layout
from adapters.tabular.plan import Plan
from adapters.tabular.reading import Reading
from adapters.tabular.titles import stated_currencies
from adapters.tabular.values import Values
from hub.sdk import Rejected, Row, UnreadableFile

SKIPPED = "rows left out by the mapping's skip_rows: {}"
_TOTALS = "skipped as totals or end marks, since they have no date or id: {}"
_SUM = re.compile(r"[^\d]{0,4}(?:\d{1,4}|[\d,' ]*\.\d\d?|[\d.' ]*,\d\d?)[^\d]{0,8}|[A-Z]{3}|#UNCALCULATED!")
_TOTAL = re.compile(
    r"(?:grand |sub-? ?)?(?:totals?|totaal|totale|sum|summe|gesamt)(?: amount)?(?: ?[:(].{0,40})?"
    r"|end of (?:report|file)|```",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"[^\d]{0,4}[\d.,' ]+[^\d]{0,8}|[A-Z]{3}|#UNCALCULATED!")
_STRETCH_CHARACTERS = 20_000


def read_table(tables: list[Table], reading: Reading) -> Iterator[Row]:
    mapping, notices = reading.mapping, reading.notices
    header = find_header(tables, mapping, reading.record_type)
    body = _Body(header)
    above = takewhile(lambda row: row[0] <= header.number, header.table.rows())
    reading.stated_currencies = stated_currencies(
        [cells for _, cells in above if isinstance(cells, list) and cells != header.cells]
    )
    names = [*body.names, *mapping.columns, *mapping.constants]
    record_type = reading.record_type or ("transaction" if mapping.is_statement() else recognise_type(names))
    layout = Layout(body.names, record_type, mapping)
    _require_columns(layout, header)
    skips = layout.skips if mapping.skip_rows else None

    def entries() -> Iterator[tuple[Layout, Cells]]:
        return ((layout, cells) for _, cells in body.rows(skips) if not isinstance(cells, str))

    plan = Plan(layout, Values(reading, entries, header.table.day_zero), reading)
    # A footer fails as a transaction, for want of a date. The other types require nothing, so it would pass as one.
    requires_nothing = layout.record_type != "transaction"
    id_position = layout.positions.get(layout.column("source_id"))
    anchors = layout.sources.get(layout.column("source_id" if requires_nothing else "occurred_at"), [])
    unit = header.table.unit
    for number, cells in _in_stretches(body.rows(skips)):
        place = f"{unit} {number}"
        if isinstance(cells, str):
            if cells is SKIPPED:
                notices.count(SKIPPED)
            else:
                yield Row(place, Rejected(place, cells))
            continue
        try:
            if requires_nothing:
                _refuse_footer(cells, id_position)
            yield plan.row(place, cells)
        except Ambiguous as error:
            raise UnreadableFile(f"{place}, {error}") from None
        except UnreadableFile:
            raise
        except ValueError as error:
            if is_total(cells) and not any(_marks_a_record(cells[at], requires_nothing) for at in anchors):
                notices.add(_TOTALS, [place])
            else:
                yield Row(place, Rejected(place, str(error)))


class _Body:
    """The rows under a header, each made as wide as it is."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self.width = max(position for position, name in enumerate(header.cells, 1) if name)
        self.names = header.cells[: self.width]

    def rows(self, skips: Callable[[Cells], bool] | None) -> Rows:
        header, width = self._header, self.width
        for number, cells in dropwhile(lambda row: row[0] <= header.number, header.table.rows()):
            if cells == header.cells:  # repeated on each page, or where exports were joined
                continue
            if skips and not isinstance(cells, str) and skips(cells):
                yield number, SKIPPED
            elif isinstance(cells, str) or len(cells) == width:
                yield number, cells
            elif len(cells) > width and not any(cells[width:]):
                yield number, cells[:width]
            elif len(cells) < width and (header.table.sheet is not None or is_total(cells)):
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
    present |= {"amount"} if present & {"debit_amount", "credit_amount"} else set()
    missing = [name for name in ("occurred_at", "amount") if name not in present]
    if layout.record_type == "transaction" and missing:
        raise UnreadableFile(
            f"{header.table.unit} {header.number}: transactions need a column {' and a column '.join(missing)}; "
            + mapping_advice([header.cells])
        )


def is_total(cells: Cells) -> bool:
    label, *rest = filter(None, cells)
    return bool(_TOTAL.fullmatch(label)) and len(rest) <= 3 and all(map(_FIGURE.fullmatch, rest))


def _marks_a_record(text: str, is_id: bool) -> bool:
    """A row with a date or an id of its own is a record, even if it is about a company called Total."""
    return bool(text) and not _TOTAL.fullmatch(text) and (is_id or not _SUM.fullmatch(text))


def _refuse_footer(cells: Cells, id_position: int | None) -> None:
    """A company may be called Total, but no record has that for its id."""
    if id_position is not None and id_position < len(cells) and _TOTAL.fullmatch(cells[id_position]):
        raise ValueError("looks like a total, not a record")
    if len(cells) > 2 and cells[0] and not any(cells[1:]):
        raise ValueError("has a value in its first column only, so it looks like a note, not a record")
