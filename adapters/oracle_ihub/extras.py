"""The Oracle-only fields that a record may carry in `extra`. One that is not valid never keeps a case from opening."""

from datetime import date
from typing import Any

from pydantic import Field, ValidationError

from adapters.oracle_ihub.parties import Entity
from adapters.oracle_ihub.wire import Json
from hub.domain import Record
from hub.sdk import CaseFile, Settings

_KEY = "oracle_ihub"


class _Extra(Settings):
    @classmethod
    def of(cls, record: Record) -> Json:
        """What the record validly sets, under Oracle's names."""
        given = record.extra.get(_KEY)
        valid = (
            {name: value for name, value in given.items() if cls._takes(name, value)} if isinstance(given, dict) else {}
        )
        return cls.model_validate(valid).model_dump(mode="json", by_alias=True, exclude_none=True)

    @classmethod
    def faults(cls, record: Record) -> list[str]:
        """The keys that `of` leaves out."""
        given = record.extra.get(_KEY)
        if not isinstance(given, dict):
            return [] if given is None else [f"extra.{_KEY}"]
        return [f"extra.{_KEY}.{name}" for name, value in given.items() if not cls._takes(name, value)]

    @classmethod
    def _takes(cls, name: str, value: Any) -> bool:
        try:
            cls.model_validate({name: value})
        except ValidationError:
            return False
        return True


class AlertExtra(_Extra):
    scenario_id: int | None = Field(default=None, serialization_alias="Scenario Id")
    scenario_class: str | None = Field(default=None, serialization_alias="Scenario Class")


class CaseExtra(_Extra):
    due_date: date | None = Field(default=None, serialization_alias="Case Due Date")
    scenario_class: str | None = Field(default=None, serialization_alias="Scenario Class Code")
    created_by: str | None = Field(default=None, serialization_alias="Created By")


class ActorExtra(_Extra):
    title: str | None = Field(default=None, serialization_alias="Title")
    job_title: str | None = Field(default=None, serialization_alias="Job Title")
    employer_name: str | None = Field(default=None, serialization_alias="Employer Name")
    employment_status: str | None = Field(default=None, serialization_alias="Employment Status")
    occupation: list[str] | None = Field(default=None, serialization_alias="Occupation")
    industry: list[str] | None = Field(default=None, serialization_alias="Industry")
    source_of_wealth: list[str] | None = Field(default=None, serialization_alias="Source Of Wealth")
    country_of_taxation: list[str] | None = Field(default=None, serialization_alias="Country Of Taxation")


def left_out(file: CaseFile, focus: Entity) -> list[str]:
    """Names keys and no values, so that it can stand in a finding."""
    faults = [f"{key} of the case" for key in CaseExtra.faults(file.case.record)]
    faults += [f"{key} of an alert" for alert in file.alerts for key in AlertExtra.faults(alert.record)]
    if file.case.record.kind == "kyc" and focus.actor:
        faults += [f"{key} of the customer" for key in ActorExtra.faults(focus.actor)]
    return list(dict.fromkeys(faults))
