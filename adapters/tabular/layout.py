"""Which cell of a row holds which canonical column, by the header's names and the mapping."""

from collections.abc import Callable
from functools import partial

from adapters.tabular.cells import Cells, fold, snake
from adapters.tabular.columns import Column, Kind, columns_of
from adapters.tabular.header import numbered
from adapters.tabular.mapping import Mapping, target_column
from hub.domain import RecordType
from hub.sdk import UnreadableFile


class Layout:
    """Cells that the mapping works out, such as constants, are put after the file's own."""

    def __init__(self, names: Cells, record_type: RecordType, mapping: Mapping) -> None:
        self.record_type = record_type
        self.labels = numbered(names)
        self.positions: dict[Column, int] = {}
        self._derived: list[Callable[[Cells], str]] = []
        self._repeats: list[tuple[int, int]] = []
        self._by_name = {fold(label): position for position, label in reversed(list(enumerate(self.labels)))}
        self._used: set[int] = set()

        self._map_columns(mapping)
        self._match_names(names)
        self._map_values(mapping)
        swap = mapping.swap_parties
        self._swap = (self._find(swap.column), {value.casefold() for value in swap.values}) if swap else None
        self.unknown: dict[str, int] = {}
        for position, label in enumerate(self.labels[: len(names)]):
            if position not in self._used:
                key = snake(label)
                self.unknown[f"{key}_{position + 1}" if key in self.unknown else key] = position

    def complete(self, cells: Cells) -> Cells:
        for first, second in self._repeats:
            if cells[first] and cells[second] and cells[first] != cells[second]:
                raise ValueError(
                    f"{self.labels[first]} and {self.labels[second]}: two columns give different values "
                    "for one field: choose one in a --mapping"
                )
        return cells + [derive(cells) for derive in self._derived] if self._derived else cells

    def swaps_parties(self, cells: Cells) -> bool:
        return self._swap is not None and cells[self._swap[0]].casefold() in self._swap[1]

    def texts(self, cells: Cells, kinds: tuple[Kind, ...]) -> Cells:
        cells = cells + [derive(cells) for derive in self._derived]
        return [cells[position] for column, position in self.positions.items() if column.kind in kinds]

    def _find(self, name: str) -> int:
        if fold(name) not in self._by_name:
            raise UnreadableFile(f"--mapping names the column {name!r}, which the file does not have")
        return self._by_name[fold(name)]

    def _map_columns(self, mapping: Mapping) -> None:
        for target in mapping.columns:
            column = target_column(self.record_type, target)
            sources = [self._find(name) for name in mapping.sources(target)]
            self._used.update(sources)
            if len(sources) == 1:
                self.positions[column] = sources[0]
            else:
                label = " + ".join(self.labels[source] for source in sources)
                self._derive(column, label, partial(_join_id if column.kind == "id" else _join, sources, column.many))

    def _match_names(self, names: Cells) -> None:
        known = columns_of(self.record_type)
        mapped = set(self.positions)
        folded = [fold(name) for name in names]
        for position, name in enumerate(folded):
            column = known.get(name)
            if column is None or column in mapped or position in self._used or (name == "id" and "sourceid" in folded):
                continue
            self._used.add(position)
            if column in self.positions:
                self._repeats += [(other, position) for other in range(position) if known.get(folded[other]) == column]
                self._derive(column, names[position], partial(_either, self._getter(column), position))
            else:
                self.positions[column] = position

    def _map_values(self, mapping: Mapping) -> None:
        for target, table in mapping.values.items():
            column = target_column(self.record_type, target)
            if column not in self.positions:
                raise UnreadableFile(f"--mapping has values for {target!r}, but no column of the file gives it")
            folded = {text.strip().casefold(): value for text, value in table.items()}
            self._derive(column, self.labels[self.positions[column]], partial(_translate, self._getter(column), folded))
        for target, constant in mapping.constants.items():
            column = target_column(self.record_type, target)
            self._derive(column, target, partial(_or_constant, self._getter(column), constant))

    def _getter(self, column: Column) -> Callable[[Cells], str]:
        position = self.positions.get(column)
        if position is None:
            return lambda cells: ""
        derived = position - (len(self.labels) - len(self._derived))
        return self._derived[derived] if derived >= 0 else lambda cells: cells[position]

    def _derive(self, column: Column, label: str, derive: Callable[[Cells], str]) -> None:
        self.positions[column] = len(self.labels)
        self.labels.append(label)
        self._derived.append(derive)


def _join(sources: list[int], many: bool, cells: Cells) -> str:
    return (";" if many else " ").join(cells[source] for source in sources if cells[source])


def _join_id(sources: list[int], many: bool, cells: Cells) -> str:
    """Empty parts keep their place and colons are escaped, so that two keys never give one id."""
    if many or not any(cells[source] for source in sources):
        return _join(sources, many, cells)
    return ":".join(cells[source].replace("%", "%25").replace(":", "%3A") for source in sources)


def _either(get: Callable[[Cells], str], other: int, cells: Cells) -> str:
    return cells[other] or get(cells)


def _translate(get: Callable[[Cells], str], table: dict[str, str], cells: Cells) -> str:
    text = get(cells)
    return table.get(text.casefold(), text)


def _or_constant(get: Callable[[Cells], str], constant: str, cells: Cells) -> str:
    return get(cells) or constant
