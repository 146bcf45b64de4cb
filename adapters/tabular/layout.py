"""Which cell of a row holds which canonical column, by the header's names and the mapping."""

import re
from collections.abc import Callable
from fnmatch import translate
from functools import partial

from adapters.tabular.booking import filled_in_on_booking
from adapters.tabular.cells import Cells, fold, snake
from adapters.tabular.columns import Column, Kind, columns_of
from adapters.tabular.currencies import currency_code
from adapters.tabular.header import numbered, position_named
from adapters.tabular.mapping import Mapping, as_list, target_column
from adapters.tabular.numbers import TWO_NUMBERS
from adapters.tabular.words import describes_the_export
from hub.domain import RecordType
from hub.sdk import UnreadableFile


class Layout:
    """Cells that the mapping works out, such as constants, are put after the file's own."""

    def __init__(self, names: Cells, record_type: RecordType, mapping: Mapping) -> None:
        self.record_type = record_type
        self.labels = numbered(names)
        self.positions: dict[Column, int] = {}
        self.sources: dict[Column, list[int]] = {}
        """The file's own cells behind each column."""
        self.translated: dict[Column, dict[str, str]] = {}
        self.currency_constant: str | None = None
        self._width = len(names)
        self._derived: list[Callable[[Cells], str]] = []
        self._repeats: list[tuple[int, int]] = []
        self._by_name = {fold(label): position for position, label in reversed(list(enumerate(self.labels)))}
        self._used: set[int] = set()

        self._map_columns(mapping)
        self._used.update(self.find(marks.column) for marks in [mapping.debit_credit] if marks)
        self._match_names(names, {self._position_of(name) for name in mapping.ignore})
        self._map_values(mapping)
        self._skips = [(self.find(name), _any_of(as_list(texts))) for name, texts in mapping.skip_rows.items()]
        self.unknown: dict[str, int] = {}
        for position, label in enumerate(self.labels[: len(names)]):
            if position not in self._used:
                key = snake(label)
                self.unknown[f"{key}_{position + 1}" if key in self.unknown else key] = position

        heeded = {self.find(swap.column) for swap in [mapping.swap_parties] if swap}
        ignored = {self._position_of(name) for name in mapping.ignore}
        self.unread = [position for position in self.unknown.values() if position not in heeded | ignored]
        changing = filled_in_on_booking(names)
        self.telling = [
            key
            for key, position in self.unknown.items()
            if position in self.unread and not (describes_the_export(names[position]) or names[position] in changing)
        ]
        """The keys in `extra` that can tell two rows apart."""
        self.is_plain = not (self._derived or self._repeats)

    def column(self, name: str) -> Column:
        return target_column(self.record_type, name)

    def skips(self, cells: Cells) -> bool:
        return any(position < len(cells) and texts.fullmatch(cells[position]) for position, texts in self._skips)

    def complete(self, cells: Cells) -> Cells:
        for first, second in self._repeats:
            if cells[first] and cells[second] and cells[first] != cells[second]:
                raise ValueError(
                    f"{self.labels[first]} and {self.labels[second]}: two columns give different values "
                    "for one field: choose one in a --mapping"
                )
        return self.with_derived(cells)

    def with_derived(self, cells: Cells) -> Cells:
        return cells + [derive(cells) for derive in self._derived]

    def texts(self, cells: Cells, kinds: tuple[Kind, ...]) -> Cells:
        cells = self.with_derived(cells)
        return [cells[position] for column, position in self.positions.items() if column.kind in kinds]

    def find(self, name: str) -> int:
        if (position := self._position_of(name)) is None:
            raise UnreadableFile(f"--mapping names the column {name!r}, which the file does not have")
        return position

    def _position_of(self, name: str) -> int | None:
        position = self._by_name.get(fold(name), position_named(name))
        return position if position is not None and position < self._width else None

    def _map_columns(self, mapping: Mapping) -> None:
        for target in mapping.columns:
            column = target_column(self.record_type, target)
            sources = [self.find(name) for name in mapping.sources(target)]
            self.sources[column] = sources
            self._used.update(sources)
            if len(sources) == 1:
                self.positions[column] = sources[0]
            else:
                label = " + ".join(self.labels[source] for source in sources)
                join = _join_id if column.kind == "id" else _join_amount if column.kind == "amount" else _join
                self._derive(column, label, partial(join, sources, column.many))

    def _match_names(self, names: Cells, ignored: set[int | None]) -> None:
        known = columns_of(self.record_type)
        mapped = set(self.positions)
        if any(column.name in ("debit_amount", "credit_amount") for column in mapped):
            mapped.add(self.column("amount"))
        folded = [fold(name) for name in names]
        for position, name in enumerate(folded):
            column = None if position in ignored else known.get(name)
            if column is None or column in mapped or position in self._used or (name == "id" and "sourceid" in folded):
                continue
            self._used.add(position)
            self.sources.setdefault(column, []).append(position)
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
            self.translated[column] = folded
            self._derive(column, self.labels[self.positions[column]], partial(_translate, self._getter(column), folded))
        for target, constant in mapping.constants.items():
            column = target_column(self.record_type, target)
            if column.name == "amount_currency":  # it yields to whatever the file says of the currency
                self.currency_constant = _constant_currency(constant)
            else:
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


def _join_amount(sources: list[int], many: bool, cells: Cells) -> str:
    """A number may be joined with its sign or currency. Two numbers are kept apart, or 5 and 900 would be 5 900."""
    numbers = [cells[source] for source in sources if re.search("[1-9]", cells[source])]
    if len(numbers) > 1:
        return TWO_NUMBERS
    zeros = [cells[source] for source in sources if "0" in cells[source]]
    number = (numbers or zeros or [""])[0]
    parts = [cells[source] for source in sources if cells[source] is number or not re.search(r"\d|^$", cells[source])]
    return number if len(parts) == 1 else " ".join(parts)


def _any_of(texts: list[str]) -> re.Pattern[str]:
    return re.compile("|".join(translate(text.strip().replace("[", "[[]")) for text in texts) or "(?!)", re.IGNORECASE)


def _constant_currency(text: str) -> str | None:
    try:
        return currency_code(text) if text else None
    except ValueError as error:
        raise UnreadableFile(f"--mapping: constants.currency: {error}") from None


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
