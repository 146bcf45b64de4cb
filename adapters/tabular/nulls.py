"""Cells that hold a database's or a program's word for nothing."""

from functools import cached_property

from adapters.tabular.cells import Cells
from adapters.tabular.columns import Column
from adapters.tabular.layout import Layout
from adapters.tabular.reading import Reading
from adapters.tabular.sample import Sample

# Letter case counts: Null, Nan and Na are people's names.
NULLS = frozenset(
    ["NULL", "null", "\\N", "(null)", "<null>", "[NULL]", "<NA>", "NaN", "nan", "NaT", "N/A", "n/a", "undefined"]
)
_NOT_IN_TEXT = frozenset(["None", "Null", "nil", "NA", "-", "--"])
_NO_ID = "notprovided,not provided,not_provided,nonref,noref,no ref,none,unknown,not available,n.a.,n.v.t.,k.a.,?,---"
PLACEHOLDERS = frozenset(spell(word) for word in _NO_ID.split(",") for spell in (str.lower, str.upper, str.title)) | {
    "NotProvided",
    "Not provided",
}
ALL_MARKERS = NULLS | _NOT_IN_TEXT | PLACEHOLDERS
_LINKING_FIELDS = ("source_id", "uetr", "account_number", "actor_id", "account_id")
_EMPTIED = "markers such as NULL or NOTPROVIDED were read as empty in: {}"
_NA_EMPTIED = "NA was read as empty, as in the file's other columns, and not as Namibia in: {}"
_NA_KEPT = "NA was read as Namibia (list it under null_values in a --mapping if it means nothing) in: {}"


class Nulls:
    def __init__(self, layout: Layout, reading: Reading, sample: Sample) -> None:
        self._layout, self._sample, self._notices = layout, sample, reading.notices
        stated = reading.mapping.null_values
        self._markers: dict[int, frozenset[str]] = {}
        self._countries: set[int] = set()
        for column, positions in layout.sources.items():
            markers = _markers_of(column) if stated is None else frozenset(stated) | _placeholders_of(column)
            translated = layout.translated.get(column, {})
            markers = frozenset(marker for marker in markers if marker.casefold() not in translated)
            for position in positions:
                self._markers[position] = self._markers.get(position, frozenset()) | markers
                if column.kind == "country" and stated is None and "na" not in translated:
                    self._countries.add(position)
        self.words = frozenset(["NA"] if self._countries else []).union(*self._markers.values())
        """A row with none of these needs no closer look."""
        self._id_parts = layout.sources.get(layout.column("source_id"), [])

    def emptied(self, cells: Cells) -> Cells:
        cells = cells.copy()
        for position, markers in self._markers.items():
            text, label = cells[position], self._layout.labels[position]
            if text in markers:
                # What is left of a joined id would be shared by unrelated rows.
                for part in self._id_parts if position in self._id_parts else [position]:
                    cells[part] = ""
                self._notices.add(_EMPTIED, [label])
            elif text == "NA" and position in self._countries:
                cells[position] = "" if self._na_is_null else text
                self._notices.add(_NA_EMPTIED if self._na_is_null else _NA_KEPT, [label])
        return cells

    @cached_property
    def _na_is_null(self) -> bool:
        others = (position for position, markers in self._markers.items() if "NA" in markers)
        return any("NA" in self._sample.under(self._layout.labels[position]) for position in others)


def _markers_of(column: Column) -> frozenset[str]:
    if column.kind == "country":
        return NULLS | _NOT_IN_TEXT - {"NA"}
    if column.field == "name":
        return NULLS | {"None", "NA", "NOTPROVIDED"}
    if column.kind == "text":
        return NULLS | {"NA"} if column.field == "number" else NULLS
    return NULLS | _NOT_IN_TEXT | _placeholders_of(column)


def _placeholders_of(column: Column) -> frozenset[str]:
    """In these fields a placeholder would tie unrelated records together."""
    return PLACEHOLDERS if column.field in _LINKING_FIELDS else frozenset()
