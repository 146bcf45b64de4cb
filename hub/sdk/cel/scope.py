"""Working out the expressions of one table of settings."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import tzinfo
from typing import Any, TypeVar

from hub.domain import describe, dump_json
from hub.sdk.cel.expression import Expression

T = TypeVar("T")


class Scope:
    """The values for one table's expressions. Each error names the key of the expression that failed."""

    def __init__(self, key: str, variables: Mapping[str, Any], zone: tzinfo) -> None:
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

    def made(
        self, name: str, expression: Expression | None, make: Callable[[dict[str, Any]], Iterable[T]]
    ) -> Iterator[T]:
        """What `make` makes of each map that a mapping gives. It may give null for none, or a list for several."""
        given = self.value(name, expression)
        for fields in given if isinstance(given, list) else [] if given is None else [given]:
            if not isinstance(fields, dict):
                raise self.fault(name, 'must be a map, such as {"source_id": item.id}')
            try:
                yield from make(fields)
            except ValueError as error:
                raise self.fault(name, describe(error)) from None

    def fault(self, name: str, why: str) -> ValueError:
        return ValueError(f"{self.key}.{name}: {why}")
