"""Building blocks for an adapter's settings, which are one table of `hub.toml`."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar
from urllib.parse import quote, urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, GetCoreSchemaHandler, StringConstraints, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from hub.domain.codes import bank_key, bank_keys_covering
from hub.sdk.errors import Refused

T = TypeVar("T")

HIDDEN = "[secret]"

Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$")]
"""Of an institution, a connection or a source."""


class Settings(BaseModel):
    """An unknown key is an error, and no error repeats a value."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True, defer_build=True)


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("directory", ".")) / path.expanduser()


FilePath = Annotated[Path, AfterValidator(_beside_configuration)]
"""A path, taken relative to the configuration file."""


class Secret:
    """An `env:NAME` or `file:PATH` reference. The value is read on first use and never printed."""

    def __init__(self, reference: str, directory: Path = Path()) -> None:
        self._scheme, _, self._name = reference.partition(":")
        if self._scheme not in ("env", "file") or not self._name:
            raise ValueError('a secret must be a reference, "env:NAME" or "file:PATH", and not the value itself')
        self._directory = directory
        self._value: str | None = None

    def reveal(self) -> str:
        """Raises `ValueError` if the variable or file is missing or empty."""
        if self._value is None:
            self._value = self._read()
        return self._value

    def _hide(self) -> None:
        """For a trial, which must neither need the value nor show it."""
        self._value = HIDDEN

    def _read(self) -> str:
        if self._scheme == "env":
            if value := os.environ.get(self._name):
                return value
            raise ValueError(f"the environment variable {self._name} is not set")
        try:
            value = (self._directory / Path(self._name).expanduser()).read_text("utf-8-sig").strip()
        except (OSError, UnicodeDecodeError):
            raise ValueError(f"the file {self._name} cannot be read as text") from None
        if not value:
            raise ValueError(f"the file {self._name} is empty")
        return value

    def __repr__(self) -> str:
        return f"{self._scheme}:{self._name}"

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_after_validator_function(
            lambda reference, info: cls(reference, Path((info.context or {}).get("directory", "."))),
            core_schema.str_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(repr),
        )


class Url(str):
    """An address that the hub may call. The origins of a connection's `Url` settings are all that it can reach."""

    __slots__ = ()

    def at(self, path: str, **values: str) -> str:
        """This address plus `path`, with each `{name}` filled in so that the value stays one path segment."""
        if dots := [name for name, value in values.items() if value in (".", "..")]:
            raise Refused(f"{dots[0]} is only dots, which an address reads as another path however they are escaped")
        segments = {name: quote(value, safe="") for name, value in values.items()}
        return f"{self.rstrip('/')}/{path.lstrip('/').format(**segments)}"

    @classmethod
    def _checked(cls, text: str) -> Self:
        try:
            parts = urlsplit(text)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:  # its message would quote a part, which may be a misplaced password
            usable = False
        if not usable or " " in text or not text.isprintable():
            raise ValueError("must be an http or https address")
        if parts.username or parts.password:
            raise ValueError("an address must hold no credentials")
        return cls(text)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(cls._checked, core_schema.str_schema())


@dataclass(frozen=True)
class Site:
    """The connection that an adapter serves, and its institution."""

    connection: str
    institution: str
    currency: str
    timezone: ZoneInfo
    bics: tuple[str, ...] = ()
    bank_codes: tuple[str, ...] = ()
    hub_url: str | None = None
    """Where people and vendors reach the hub, if the configuration says."""

    def aware(self, moment: datetime) -> datetime:
        """A vendor's time without a zone is read in the institution's."""
        return moment if moment.tzinfo else moment.replace(tzinfo=self.timezone)

    def is_own_bank(self, code: str | None) -> bool:
        """Whether a BIC or bank code is the institution's. A head office's BIC stands for all its branches."""
        return not self._bank_keys.isdisjoint(bank_keys_covering(code))

    @cached_property
    def _bank_keys(self) -> frozenset[str]:
        return frozenset(map(bank_key, (*self.bics, *self.bank_codes)))


def find_in(value: object, kind: type[T], key: str = "") -> Iterator[tuple[str, T]]:
    """Every value of `kind` inside some settings, with its dotted key."""
    if isinstance(value, kind):
        yield key, value
    elif isinstance(value, BaseModel | dict | list | tuple):
        parts = (
            value if isinstance(value, BaseModel) else value.items() if isinstance(value, dict) else enumerate(value)
        )
        for name, part in parts:
            yield from find_in(part, kind, f"{key}.{name}".lstrip("."))
