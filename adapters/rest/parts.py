"""What all tables of a connection are built from: expressions that know their key, and a request."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, GetCoreSchemaHandler, ValidationInfo, field_validator, model_validator
from pydantic_core import CoreSchema, core_schema

from adapters.rest.variables import Variables
from hub.domain import dump_json
from hub.sdk import Expression, Settings

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


def _as_expression(given: object) -> object:
    """A table is one whose values are fixed."""
    return dump_json(given).decode() if isinstance(given, dict) else given


Table = Annotated[Expression, BeforeValidator(_as_expression)]


class Path:
    """Such as `/tickets/{id}`, with an expression in each pair of braces."""

    def __init__(self, text: str) -> None:
        pieces = _PLACEHOLDER.split(text)
        self.fixed, self.values = pieces[::2], [Expression(each) for each in pieces[1::2]]
        if re.search(r"[{}#\s]|://", "".join(self.fixed)):
            raise ValueError("must be a path beneath url, with no space, and each value between one { and }")

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(cls, core_schema.str_schema())


class Part(Settings):
    """A table with expressions, which are checked when the configuration is read."""

    reads: ClassVar[Variables] = {}
    also_reads: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """By key, further variables, such as the reply."""

    @field_validator("*")
    @classmethod
    def _bound(cls, value: object, info: ValidationInfo) -> object:
        for each in value.values if isinstance(value, Path) else [value] if isinstance(value, Expression) else ():
            each.bind({**cls.reads, **dict.fromkeys(cls.also_reads.get(info.field_name or "", ()), Any)})
        return value


class Request(Part):
    method: Literal["GET", "POST", "PUT", "PATCH", "DELETE"] | None = None
    path: Path = Path("")
    query: Table | None = None
    headers: Table | None = None
    body: Annotated[Table | None, Field(alias="json")] = None
    form: Table | None = None
    accept: tuple[int, ...] = ()

    @model_validator(mode="after")
    def _has_one_body(self) -> Self:
        if self.body and self.form:
            raise ValueError("give json or form, and not both")
        return self

    @property
    def verb(self) -> str:
        return self.method or ("POST" if self.body or self.form else "GET")


class Change(Request):
    """A request that does something."""

    also_reads: ClassVar[Mapping[str, tuple[str, ...]]] = {"ok": ("reply",)}
    ok: Expression | None = None
    repeat_safe: bool | None = None

    @property
    def is_repeat_safe(self) -> bool:
        return self.verb in ("GET", "PUT", "DELETE") if self.repeat_safe is None else self.repeat_safe
