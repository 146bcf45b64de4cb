"""Oracle's replies, and its ways of writing values."""

import re
from hashlib import blake2b
from typing import Annotated, Any

from pydantic import AfterValidator, AliasChoices, AwareDatetime, Field, StringConstraints

from hub.domain import dump_json
from hub.sdk import Wire

Json = dict[str, Any]

_CASE_ID = re.compile(r"(?:CA)?([0-9]{1,30})", re.IGNORECASE)


def case_id(text: str) -> str:
    """Oracle, and so an operator, writes one case as both `CA1001` and `1001`. The hub keeps the first."""
    found = _CASE_ID.fullmatch(text.strip())
    return f"CA{found[1]}" if found else text.strip()


def case_number(text: str) -> int | None:
    found = _CASE_ID.fullmatch(text.strip())
    return int(found[1]) if found else None


def derived_number(*parts: str) -> int:
    """Oracle's keys are numbers and ours are text. Fifteen digits is the longest key that it is known to take."""
    digest = blake2b(dump_json(parts), digest_size=16).digest()
    return 10**14 + int.from_bytes(digest) % (9 * 10**14)


def flag(value: bool) -> str:
    return "Y" if value else "N"


def percent(score: float | None) -> int | None:
    return None if score is None else round(score * 100)


def stated(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value not in (None, "", [])}


def embedded(fields: Json) -> str:
    """Oracle takes an entity's details as JSON inside a string."""
    return dump_json(stated(fields)).decode()


_Word = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_CaseId = Annotated[_Word, AfterValidator(case_id)]


class _MadeCase(Wire):
    internal_id: _CaseId | None = Field(default=None, alias="Case InternalId")
    number: _CaseId | None = Field(default=None, validation_alias=AliasChoices("CaseId", "CaseID"))


class EventReply(Wire):
    cases: list[_MadeCase] | None = Field(default=None, alias="CaseList")

    @property
    def case(self) -> str | None:
        return (self.cases[0].internal_id or self.cases[0].number) if self.cases else None


class StatusReply(Wire):
    result: list[Any]


class StatusPage(StatusReply):
    """A status reply as the adapter puts it into the inbox."""

    observed_at: AwareDatetime


class StatusRow(Wire):
    case: _CaseId = Field(alias="Case_Internal_Identifier")
    code: _Word = Field(alias="Case_Status_Code")
    label: str | None = Field(default=None, alias="Case_Status")
