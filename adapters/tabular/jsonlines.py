"""Records from JSON Lines, a JSON array or one JSON object.

A key with a plain value is read like a column. Objects and lists under canonical names go to the model as they
are, as they would through the API.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

from adapters.tabular import limits
from adapters.tabular.cells import Cells, Cursor, Number, fold, tidy
from adapters.tabular.columns import RECORDS
from adapters.tabular.convention import Ambiguous
from adapters.tabular.doubts import UNREAD
from adapters.tabular.encoding import BAD_BYTES, has_bad_bytes, read_lines
from adapters.tabular.header import recognise_type
from adapters.tabular.layout import Layout
from adapters.tabular.mapping import as_list
from adapters.tabular.plan import Plan
from adapters.tabular.reading import Reading
from adapters.tabular.table import SKIPPED
from adapters.tabular.values import Values
from adapters.tabular.wrapped import flatten, lists_in, unwrap, wrapped_list
from hub.domain import RecordType, parse_json
from hub.sdk import Rejected, Row, UnreadableFile

_LEFT_OUT = "lists that were not read, since records in the --mapping does not name them: {}"
_WRAPPED = "the records were read from the list under: {}"
_LINES_TO_TRY = 20
_ARRAY = re.compile(r"\s*\[\s*(?:[{\[\]]|$)")


class _Entry(NamedTuple):
    layout: Layout
    plan: Plan
    cells: Cells
    nested: dict[str, Any]


class JsonReader:
    def __init__(self, file: BinaryIO, encoding: str, reading: Reading) -> None:
        self._file = file
        self._encoding = encoding
        self._reading = reading
        self._mapping = mapping = reading.mapping
        self._stated = reading.record_type or ("transaction" if mapping.is_statement() else None)
        self._needs = {fold(name): name for name in mapping.needs()}
        self._ignored = set(map(fold, mapping.ignore))
        self._values = Values(reading, self._entries)
        self._compiled = lru_cache(maxsize=128)(self._compile)
        self._document = self._whole_document()

    def rows(self) -> Iterator[Row]:
        for place, value in self.objects(self.record_lists):
            try:
                entry = self._entry(value)
                if self._mapping.skip_rows and entry.layout.skips(entry.cells):
                    self._reading.notices.count(SKIPPED)
                else:
                    yield entry.plan.row(place, entry.cells, entry.nested)
            except (Ambiguous, UnreadableFile) as error:
                if isinstance(error, Ambiguous) or str(error).startswith("--mapping"):
                    raise UnreadableFile(f"{place}, {error}") from None
                yield Row(place, Rejected(place, str(error)))  # another line may show its type
            except ValueError as error:
                yield Row(place, Rejected(place, str(error)))

    @cached_property
    def record_lists(self) -> list[str]:
        """The paths of the lists that hold the records, if objects are wrapped around them."""
        first = next((value for _, value in self._values_in_file() if not isinstance(value, ValueError)), None)
        if self._mapping.records:
            named = as_list(self._mapping.records)
            found = lists_in(first) if isinstance(first, dict) else ()
            self._reading.notices.add(_LEFT_OUT, [path for path in found if path not in named])
            return named
        paths = wrapped_list(first, set(self._needs))
        self._reading.notices.add(_WRAPPED, paths)
        return paths

    def objects(self, paths: list[str]) -> Iterator[tuple[str, Any]]:
        if not paths:
            yield from self._values_in_file()
            return
        is_single = self._document is not None and len(self._document) == 1
        for place, value in self._values_in_file():
            if isinstance(value, ValueError):
                yield place, value
                continue
            for number, item in enumerate(unwrap(value, paths, set(self._needs)), 1):
                yield f"item {number}" if is_single else f"{place}, item {number}", item

    def _entries(self) -> Iterator[tuple[Layout, Cells]]:
        for _, value in self.objects(self.record_lists):
            try:
                entry = self._entry(value)
            except ValueError:
                continue  # `rows` reports it
            if not entry.layout.skips(entry.cells):
                yield entry.layout, entry.cells

    def _whole_document(self) -> list[Any] | None:
        """The items of a file that is one JSON value, or None if it has one on each line."""
        too_large = self._file.seek(0, 2) > limits.JSON_DOCUMENT
        fault = f"a JSON array or object may be at most {limits.JSON_DOCUMENT // limits.MB} MB: use JSON Lines"
        if not too_large:
            text = Cursor(self._file).readall().decode(self._encoding, "replace").removeprefix("\ufeff")
            value = _parse(text) if "\ufffd" not in text else _parse("".join(read_lines(self._file, self._encoding)))
            if not isinstance(value, ValueError):
                return value if isinstance(value, list) else [value]
            fault = str(value)
        try:
            top = list(islice(filter(str.strip, read_lines(self._file, self._encoding)), _LINES_TO_TRY))
        except UnreadableFile as error:
            raise UnreadableFile(f"{error}; {fault}") from None
        if top and not _ARRAY.match(top[0]) and any(isinstance(_parse(line), dict) for line in top):
            return None
        raise UnreadableFile(fault)

    def _values_in_file(self) -> Iterator[tuple[str, Any]]:
        if self._document is not None:
            yield from ((f"item {number}", value) for number, value in enumerate(self._document, 1))
            return
        for number, line in enumerate(read_lines(self._file, self._encoding), 1):
            if number > self._mapping.skip_lines and line.strip():
                yield f"line {number}", _parse(line)

    def _entry(self, value: Any) -> _Entry:
        if isinstance(value, ValueError):
            raise value
        if not isinstance(value, dict):
            raise ValueError("not a JSON object")
        fields = dict(flatten(value) if self._needs else value)
        if len(fields) > limits.COLUMNS:
            raise ValueError(f"has more than {limits.COLUMNS:,} keys")
        record_type = self._stated
        if isinstance(fields.get("type"), str) and fields["type"].lower() in RECORDS:
            record_type = fields.pop("type").lower()
            if self._stated not in (None, record_type):
                raise ValueError(f"type: is {record_type}, but --type or the mapping says {self._stated}")
        plain = {name: text_of(part) for name, part in fields.items() if not isinstance(part, dict | list)}
        layout, plan, absent = self._compiled(record_type, tuple(plain), tuple(fields))
        nested: dict[str, Any] = {}
        own_fields = RECORDS[layout.record_type].model_fields
        for name, part in fields.items():
            if name not in plain and name in own_fields:
                nested[name] = part
        if unknown := {name: part for name, part in fields.items() if name not in plain and name not in nested}:
            if not (layout.positions or nested) and (paths := list(lists_in(value))):
                raise ValueError(f'the records are wrapped in it: set records = "{paths[0]}" in a --mapping')
            self._reading.notices.add(UNREAD, (name for name in unknown if fold(name) not in self._ignored))
            given = nested.get("extra", {})
            nested["extra"] = unknown | given if isinstance(given, dict) else given
        return _Entry(layout, plan, [*plain.values(), *[""] * absent], nested)

    def _compile(
        self, record_type: RecordType | None, plain: tuple[str, ...], names: tuple[str, ...]
    ) -> tuple[Layout, Plan, int]:
        """JSON leaves out what is empty, so a key that the mapping names counts as an empty cell where it is absent."""
        mapping = self._mapping
        present = set(map(fold, plain))
        absent = [name for key, name in self._needs.items() if key not in present]
        absent += [name for name in mapping.values if name not in mapping.columns and fold(name) not in present]
        record_type = record_type or recognise_type([*names, *mapping.columns, *mapping.constants])
        layout = Layout([*plain, *absent], record_type, mapping)
        return layout, Plan(layout, self._values, self._reading), len(absent)


def _parse(text: str) -> Any:
    """The value, or the error in its place."""
    try:
        return ValueError(BAD_BYTES) if has_bad_bytes(text) else parse_json(text)
    except ValueError as error:
        return error


def text_of(value: str | bool | int | Decimal | None) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | Decimal):
        return Number(value)
    return tidy(value or "")
