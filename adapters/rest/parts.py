"""What all tables of a connection are built from: expressions that know their key, and a request."""

import re
from collections.abc import Mapping
from datetime import tzinfo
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


class Scope:
    """The values for one table's expressions. Each error names the key of the expression that failed."""

    def __init__(self, key: str, variables: Variables, zone: tzinfo) -> None:
        self.key, self.variables, self.zone = key, variables, zone

    def having(self, **more: object) -> "Scope":
        return Scope(self.key, {**self.variables, **more}, self.zone)

    def value(self, name: str, expression: Expression | None) -> Any:
        try:
            return expression.value(self.variables, self.zone) if expression else None
        except ValueError as error:
            raise self.fault(name, str(error)) from None

    def truth(self, name: str, expression: Expression | None) -> bool:
        """True where there is no expression."""
        if not isinstance(value := self.value(name, expression) if expression else True, bool):
            raise self.fault(name, "must be true or false")
        return value

    def word(self, name: str, expression: Expression) -> str:
        """An id or a code."""
        value = self.value(name, expression)
        if not isinstance(value, str | int) or not str(value).strip():
            raise self.fault(name, "gives nothing" if value in (None, "") else "must be text or a whole number")
        return value if isinstance(value, str) else dump_json(value).decode()

    def table(self, name: str, expression: Expression | None) -> dict[str, Any]:
        """Without its null values."""
        if not isinstance(value := self.value(name, expression) if expression else {}, dict):
            raise self.fault(name, 'must be a map, such as {"name": value}')
        return {key: part for key, part in value.items() if part is not None}

    def items(self, name: str, expression: Expression | None, whole: object) -> list[Any]:
        """Without an expression, the whole message is the list, or else its only item."""
        if expression is None:
            return whole if isinstance(whole, list) else [whole]
        if not isinstance(value := self.value(name, expression), list):
            raise self.fault(name, "must be a list")
        return value

    def fault(self, name: str, why: str) -> ValueError:
        return ValueError(f"{self.key}.{name}: {why}")
