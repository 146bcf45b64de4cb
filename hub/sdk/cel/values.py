"""From what a mapping gave to a canonical value."""

import re
from datetime import datetime, tzinfo
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

M = TypeVar("M", bound=BaseModel)

_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d))?")
_ANY_TIME = TypeAdapter(datetime)


def validated(model: type[M], fields: dict[str, Any], zone: tzinfo) -> M:
    """A null is a field that is absent, a whole number can be an id, and a time with no zone is the institution's."""
    fields = _without_nulls(fields)
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        for problem in error.errors():
            if problem["type"] == "string_type" and type(problem["input"]) is int:
                _put(fields, problem["loc"], str(problem["input"]))
            elif problem["type"] == "timezone_aware":
                _put(fields, problem["loc"], _ANY_TIME.validate_python(problem["input"]).replace(tzinfo=zone))
    return model.model_validate(fields)


def _put(within: Any, place: tuple[int | str, ...], value: object) -> None:
    for step in place[:-1]:
        within = within[step]
    within[place[-1]] = value


def _field(key: str, value: Any) -> Any:
    """Left to Pydantic, 20261025 would be so many seconds after 1970."""
    if key == "extra":
        return value
    if (key == "at" or key.endswith("_at")) and (compact := _COMPACT.fullmatch(str(value))):
        return "{}-{}-{}T{}:{}:{}".format(*compact.groups("00"))
    return _without_nulls(value)


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _field(key, part) for key, part in value.items() if part is not None}
    return [_without_nulls(part) for part in value if part is not None] if isinstance(value, list) else value
