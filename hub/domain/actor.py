"""People and organisations."""

import re
from datetime import date
from typing import Literal, Self

from pydantic import Field

from hub.domain.base import Country, Id, Model, Moment, Record, Score, Text

ActorKind = Literal["person", "organisation"]


class Address(Model):
    """Structured where the source is, with `lines` for whatever it gave as free text."""

    lines: tuple[Text, ...] = ()
    street: Text | None = None
    building_number: Text | None = None
    postal_code: Text | None = None
    city: Text | None = None
    region: Text | None = None
    country: Country | None = None

    def __str__(self) -> str:
        street = " ".join(filter(None, [self.street, self.building_number]))
        return ", ".join(filter(None, [*self.lines, street, self.postal_code, self.city, self.region, self.country]))


class Document(Model):
    """A passport, tax number, company registration, LEI or other identifier that someone issued."""

    number: Text
    type: Text | None = None
    country: Country | None = None
    issuer: Text | None = None
    expires_on: date | None = None


class Associate(Model):
    """A director, beneficial owner, relative or the like. `actor_id` is set where they are an actor too."""

    name: Text
    relation: Text | None = None
    actor_id: Id | None = None


class RiskAssessment(Model):
    """One judgement of an actor's risk, such as its overall class or its being politically exposed."""

    type: Id = Field(default="overall", description="`overall`, `pep`, `sanctions`, `adverse_media`, or your own.")
    rating: Text
    score: Score | None = None
    assessed_at: Moment | None = None
    assessed_by: Text | None = Field(default=None, description="The connection that made it, if a vendor did.")
    note: Text | None = None


class Actor(Record):
    """A customer, or anyone else that the institution keeps a record of."""

    kind: ActorKind | None = None
    name: Text | None = None
    first_name: Text | None = None
    middle_name: Text | None = None
    last_name: Text | None = None
    other_names: tuple[Text, ...] = ()
    status: Literal["prospect", "active", "closed"] | None = None
    gender: Literal["female", "male", "other"] | None = None
    birth_date: date | None = None
    birth_country: Country | None = None
    registered_on: date | None = None
    registration_country: Country | None = None
    nationalities: tuple[Country, ...] = ()
    country: Country | None = Field(default=None, description="Where the actor lives or is based.")
    bic: Id | None = None
    customer_since: date | None = None
    addresses: tuple[Address, ...] = ()
    emails: tuple[Text, ...] = ()
    phones: tuple[Text, ...] = ()
    documents: tuple[Document, ...] = ()
    associates: tuple[Associate, ...] = ()
    risk_assessments: tuple[RiskAssessment, ...] = ()

    @property
    def names(self) -> list[str]:
        """All that it is called: its full name, its name in parts if that has further words, and its other names."""
        parts = " ".join(filter(None, (self.first_name, self.middle_name, self.last_name)))
        adds_words = parts and not _words(parts) <= _words(self.full_name or "")
        return [name for name in (self.full_name, parts if adds_words else None, *self.other_names) if name]

    @property
    def full_name(self) -> str | None:
        return self.name or " ".join(filter(None, [self.first_name, self.middle_name, self.last_name])) or None

    def assessed(self, assessment: RiskAssessment) -> Self:
        """With `assessment` in place of its maker's earlier one of that type, unless that one is newer."""
        kept = []
        for held in self.risk_assessments:
            if (held.type, held.assessed_by) != (assessment.type, assessment.assessed_by):
                kept.append(held)
            elif held == assessment or (
                held.assessed_at and assessment.assessed_at and held.assessed_at > assessment.assessed_at
            ):
                return self
        return self.model_copy(update={"risk_assessments": (*kept, assessment)})

    def keeping(self, older: Self) -> Self:
        merged = self
        for assessment in older.risk_assessments:
            if assessment.assessed_by and not any(
                (own.type, own.assessed_by) == (assessment.type, assessment.assessed_by)
                for own in self.risk_assessments
            ):
                merged = merged.assessed(assessment)
        return merged


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.casefold()))
