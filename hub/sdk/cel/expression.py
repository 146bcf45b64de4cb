"""A mapping in an adapter's settings."""

import math
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Any

from pydantic import BaseModel, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from hub.domain import Money
from hub.sdk.cel.dialect import ERRORS, PATH, STRING, compiled, fields_used
from hub.sdk.cel.helpers import NUMBER, helpers_in
from hub.sdk.cel.mistakes import mistakes_in, steps_of

_EXACT_DIGITS = 15
_PATHS = re.compile(rf"{STRING}|(?<![\w.])(?:has\(\s*{PATH}|({PATH}))")
_FUNCTION_FAILED = re.compile(r"Function '(?:utc_)?(\w+)' error: (?:Python function call failed: \w+: )?(.*?)\. Check")
_NO_OVERLOAD = re.compile(r"Undefined variable or function: '(\w+)'")


class Expression:
    """CEL, as a field of a `Settings` class. Call `bind` from a validator, to say what it can read."""

    def __init__(self, source: str) -> None:
        self.source = source

    def bind(self, variables: Mapping[str, Any]) -> None:
        """Each variable has a model, a mapping of its fields' types, or `Any`. Raises `ValueError` on a mistake."""
        written, self._program = compiled(self.source, variables)
        for mistake in mistakes_in(self.source, written.functions(), variables, helpers_in(UTC)):
            raise ValueError(mistake)
        self._fields = {name: fields_used(self.source, name) for name in variables.keys() & written.variables()}
        self._functions = self._program.functions()

    def value(self, variables: Mapping[str, object], zone: tzinfo) -> Any:
        """JSON values, times and decimals. Raises `ValueError`, which names the field at fault and quotes no value."""
        given = {name: _into_cel(_only(variables[name], used)) for name, used in self._fields.items()}
        helpers = helpers_in(zone)
        try:
            result = self._program.execute(given | {name: helpers[name] for name in self._functions if name in helpers})
        except ERRORS as error:
            raise ValueError(self._explain(error, given)) from None
        return _out_of_cel(result, given)

    def _explain(self, error: Exception, given: Mapping[str, Any]) -> str:
        gaps = list(_gaps(self.source, given))
        if isinstance(error, KeyError):
            absent = (f"{path} is missing" for path, step in gaps if step == error.args[0])
            return next(absent, f"there is no field or key {str(error.args[0])[:80]}")
        if found := _FUNCTION_FAILED.match(str(error)):
            why = f"{found[1]}(): {found[2]}"
        elif found := _NO_OVERLOAD.match(str(error)):
            why = f"{found[1]}() does not take a value of this type"
        else:
            why = re.split(r"\. |: the operation", str(error))[0].replace("No such overload", "the types do not fit")
        return "; ".join([why[:200], *dict.fromkeys(f"{path} is null" for path, step in gaps if step is None)])

    def __repr__(self) -> str:
        return self.source

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(
            cls, core_schema.str_schema(), serialization=core_schema.plain_serializer_function_ser_schema(repr)
        )


def _gaps(source: str, given: Mapping[str, Any]) -> Iterator[tuple[str, str | None]]:
    """The paths in it that lead to nothing, each with the step that is missing, or None where the value is null."""
    for name, *steps in map(steps_of, filter(None, _PATHS.findall(source))):
        value = given.get(name, ...)
        for step in steps:
            if isinstance(value, list) and step.isdecimal() and int(step) < len(value):
                name, value = f"{name}[{step}]", value[int(step)]
            elif isinstance(value, dict):
                name, value = f"{name}.{step}", value.get(step, ...)
                if value is ...:
                    yield name, step
        if value is None:
            yield name, None


def _only(value: object, fields: set[str] | None) -> object:
    """Or a mapping that reads one field of a message would convert all its items for each of them."""
    return {name: value[name] for name in fields & value.keys()} if fields and isinstance(value, dict) else value


def _into_cel(value: Any) -> Any:
    """A record's amount is text. So is any other number that a double cannot hold exactly."""
    if isinstance(value, Money):
        return {"value": f"{value.value:f}", "currency": value.currency}
    if isinstance(value, BaseModel | Mapping):
        return {key: _into_cel(part) for key, part in (vars(value) if isinstance(value, BaseModel) else value).items()}
    if isinstance(value, list | tuple):
        return [_into_cel(part) for part in value]
    if isinstance(value, Decimal):
        return float(value) if Decimal(repr(float(value))) == value else f"{value:f}"
    if isinstance(value, datetime):
        return value.astimezone(UTC)
    if isinstance(value, date) or (isinstance(value, int) and value.bit_length() > 63):
        return str(value)
    return value


def _out_of_cel(value: Any, given: Mapping[str, Any]) -> Any:
    if isinstance(value, dict):
        if NUMBER in value:
            return Decimal(value[NUMBER])
        if "currency" in value and _is_inexact(value.get("value"), given):
            raise ValueError("an amount was worked out inexactly: use times(), sum() or from_minor_units()")
        return {str(key): _out_of_cel(value[key], given) for key in sorted(value, key=str)}  # or the order is chance
    if isinstance(value, list):
        return [_out_of_cel(part, given) for part in value]
    if isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError("the result is not a finite number")
        return Decimal(repr(value))
    if not isinstance(value, str | int | datetime | None):
        raise ValueError(
            f"the result holds {'a duration' if isinstance(value, timedelta) else 'a value'} that JSON cannot"
        )
    return value


def _is_inexact(amount: object, given: Mapping[str, Any]) -> bool:
    """Arithmetic on doubles leaves a tail of digits that no message had."""
    is_long = isinstance(amount, float) and len(Decimal(repr(amount)).normalize().as_tuple().digits) > _EXACT_DIGITS
    return is_long and repr(amount) not in repr(given)
