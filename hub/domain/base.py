"""What all canonical values share: strictness, and the kinds of text and time that Postgres can hold."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from math import isfinite
from typing import Annotated, Any, Self

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, StringConstraints, ValidationError

_NO_NUL = r"^[^\x00]*$"
_SURROGATE = re.compile("[\ud800-\udfff]")
_MAX_EXTRA_DEPTH = 32
_MAX_EXPONENT = 400


def _plausible(moment: datetime) -> datetime:
    if not 1900 <= moment.year <= 2999:
        raise ValueError("the year must be between 1900 and 2999")
    return moment


def _storable(value: Any, depth: int = 0) -> Any:
    if isinstance(value, str):
        if "\x00" in value:
            raise ValueError("contains a NUL character")
        if not value.isascii() and _SURROGATE.search(value):
            raise ValueError("contains text that is not valid Unicode")
    elif isinstance(value, dict | list | tuple):
        if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
            raise ValueError("must hold only JSON values, whose keys are text")
        if depth >= _MAX_EXTRA_DEPTH:
            raise ValueError(f"is nested more than {_MAX_EXTRA_DEPTH} levels deep")
        for part in (*value, *value.values()) if isinstance(value, dict) else value:
            _storable(part, depth + 1)
    elif isinstance(value, Decimal | float):
        if not isfinite(value) or abs(Decimal(value).adjusted()) > _MAX_EXPONENT:
            raise ValueError("contains a number that is out of range")
    elif not (value is None or isinstance(value, int | date)):
        raise ValueError("must hold only JSON values")
    return value


Text = Annotated[str, StringConstraints(max_length=65_536, pattern=_NO_NUL)]
Id = Annotated[str, StringConstraints(min_length=1, max_length=400, pattern=_NO_NUL)]
"""An identifier is text, so that `007` and `7` stay apart."""
Country = Annotated[str, StringConstraints(pattern=r"^[A-Z]{2}$")]
Moment = Annotated[AwareDatetime, AfterValidator(_plausible)]
Score = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]
Extra = Annotated[dict[str, Any], AfterValidator(_storable)]


class Model(BaseModel):
    """An immutable value that refuses fields it does not know, so that a misspelt one is never dropped."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Record(Model):
    """Something that the hub stores under its source's id."""

    source_id: Id = Field(description="The id in the system that the record comes from.")
    source_updated_at: Moment | None = Field(
        default=None, description="When the source last changed it. An older copy never overwrites a newer one."
    )
    warnings: tuple[Text, ...] = Field(default=(), description="Oddities that did not stop the record.")
    extra: Extra = Field(default_factory=dict, description="Source fields that have no canonical home.")

    def with_warnings(self) -> Self:
        """This record with the hub's own doubts about it added to `warnings`."""
        found = [doubt for doubt in self._doubts() if doubt not in self.warnings]
        return self.model_copy(update={"warnings": (*self.warnings, *found)}) if found else self

    def keeping(self, older: Self) -> Self:
        """This new version, plus what others added to `older` and its source cannot know of."""
        return self

    def _doubts(self) -> list[str]:
        return []


def describe(error: ValueError) -> str:
    """Name each field at fault and why. Values are left out: they may be personal data or secrets."""
    if not isinstance(error, ValidationError):
        return str(error)
    return describe_problems(error.errors(include_url=False, include_input=False))


def describe_problems(errors: Sequence[Mapping[str, Any]]) -> str:
    problems = []
    for problem in errors[:10]:
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            message = "unknown field"
        elif problem.get("ctx", {}).get("pattern") == _NO_NUL:
            message = "contains a NUL character"
        place = ".".join(str(part)[:80] for part in problem["loc"])
        problems.append(f"{place}: {message}" if place else message)
    return "; ".join(problems).replace("\x00", "\\u0000")
