"""Reporting what is wrong with a configuration, by key."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

M = TypeVar("M", bound=BaseModel)


class ConfigError(Exception):
    """Each problem starts with the key at fault."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


def validate(model: type[M], table: Any, key: str, directory: Path) -> M:
    try:
        return model.model_validate(table, context={"directory": directory})
    except ValidationError as error:
        raise ConfigError(*_problems(error, table, key)) from None


def _problems(error: ValidationError, table: Any, key: str) -> Iterator[str]:
    for problem in error.errors(include_input=False):
        place, here = key, table
        for part in problem["loc"]:
            if isinstance(here, dict) and part not in here and here.get("type") == part:
                continue  # Pydantic names the member of a union, which is not a key
            if isinstance(part, int):
                place, here = f"{place}[{part}]", here[part] if isinstance(here, list) else None
            elif part != "[key]":
                place, here = f"{place}.{part}".lstrip("."), here.get(part) if isinstance(here, dict) else None
        message = {"extra_forbidden": "unknown key", "missing": "is required"}.get(problem["type"], problem["msg"])
        yield f"{place}: {message.removeprefix('Value error, ')}"
