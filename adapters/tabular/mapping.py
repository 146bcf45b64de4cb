"""The mapping file, which describes a layout other than the canonical one."""

import tomllib
from datetime import date
from importlib.resources import files
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from adapters.tabular import limits
from adapters.tabular.cells import fold
from adapters.tabular.columns import Column, columns_of
from hub.domain import RecordType, describe
from hub.sdk import UnreadableFile


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Swap(_Section):
    """For statements, which name the own account first and say in a column which way the money went."""

    column: str
    values: list[str]


class Mapping(_Section):
    type: RecordType | None = None
    date_format: str | None = None
    day_zero: date | None = Field(default=None, lt=date(3000, 1, 1))
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str | list[str]] = {}
    constants: dict[str, str] = {}
    values: dict[str, dict[str, str]] = {}
    swap_parties: Swap | None = None

    def sources(self, target: str) -> list[str]:
        source = self.columns[target]
        return [source] if isinstance(source, str) else source

    def needs(self) -> list[str]:
        """The columns that a file must have."""
        names = [name for target in self.columns for name in self.sources(target)]
        return [*names, self.swap_parties.column] if self.swap_parties else names


def target_column(record_type: RecordType, name: str) -> Column:
    if column := columns_of(record_type).get(fold(name)):
        return column
    raise UnreadableFile(f"--mapping: {name!r} is not a canonical column of the type {record_type}")


def shipped_mappings() -> dict[str, str]:
    entries = sorted((files(__package__) / "mappings").iterdir(), key=lambda entry: entry.name)
    return {entry.name.removesuffix(".toml"): entry.read_text("utf-8") for entry in entries}


def load_mapping(text_or_name: str | None) -> Mapping:
    if text_or_name is None:
        return Mapping()
    shipped = shipped_mappings()
    text = shipped.get(text_or_name, text_or_name).removeprefix("\ufeff")
    if "=" not in text:
        raise UnreadableFile(f"--mapping must be a mapping file or one of: {', '.join(shipped)}")
    if len(text) > limits.MAPPING_LENGTH:
        raise UnreadableFile(f"--mapping: the file is longer than {limits.MAPPING_LENGTH:,} characters")
    try:
        return Mapping.model_validate(tomllib.loads(text))
    except ValueError as error:
        raise UnreadableFile(f"--mapping: {describe(error)}") from None
    except RecursionError:
        raise UnreadableFile("--mapping: the file is nested too deeply") from None
