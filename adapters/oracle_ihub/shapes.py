"""The parts of a request that differ by the kind of case, and their form for transaction monitoring.

Misspelt keys, here and in the other shapes, are Oracle's own: its server expects them.
"""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime

from adapters.oracle_ihub.parties import Entity, others_in
from adapters.oracle_ihub.settings import OracleSettings
from adapters.oracle_ihub.wire import Json, derived_number, flag
from hub.domain import Alert, CaseKind
from hub.sdk import Dossier

_NUMBER = re.compile(r"[1-9][0-9]{0,14}")


@dataclass(frozen=True)
class OracleEvent:
    """An alert with what Oracle needs beside it."""

    code: int
    at: datetime
    """In the institution's time zone."""
    alert: Alert


@dataclass(frozen=True)
class Shape(ABC):
    kind: CaseKind
    focus: Entity
    dossier: Dossier
    settings: OracleSettings

    title_key = "Case Title"
    domain_key = "Busines Domain Code"
    status_key = "Status Code"

    @abstractmethod
    def dated(self, event: OracleEvent) -> Json:
        """Each kind has its own key and form for an event's time."""

    @abstractmethod
    def links(self, event: OracleEvent) -> Json:
        """The event's ties to the entities."""

    @abstractmethod
    def entities(self, event: OracleEvent) -> list[Json]:
        """All that `links` refers to. Events may give the same entity."""

    @abstractmethod
    def primary_entity(self) -> Json | None: ...


def link(entity_type: str, name: str, code: object, *, focus: bool) -> Json:
    return {
        "Entity Type": entity_type,
        "Focus Flag": flag(focus),
        "DirectEntity Flag": "Y",
        "Entity Name": name,
        "Entity Code": str(code),
        "Entity ID": None,
    }


class Monitoring(Shape):
    domain_key = "Business Domain"
    status_key = "Priority Status Code"

    def dated(self, event: OracleEvent) -> Json:
        return {"Event Date": event.at.date().isoformat()}

    def links(self, event: OracleEvent) -> Json:
        entity_type = self.settings.entity_type
        links = [
            link(entity_type, each.name, self._id(each), focus=each is self.focus) for each in self._parties(event)
        ]
        return {"Event Entity Map": links}

    def entities(self, event: OracleEvent) -> list[Json]:
        return [
            {
                "Type": self.settings.entity_type,
                "Business Persisitance": "Y",
                "Entity Id": self._id(party),
                "Data Origin": self.settings.data_origin,
                "Focus Flag": flag(party is self.focus),
            }
            for party in self._parties(event)
        ]

    def primary_entity(self) -> Json:
        return {"Entity Id": self._id(self.focus), "Entity Type": self.settings.entity_type}

    def _id(self, party: Entity) -> str:
        """Digits in quotes, as in Oracle's sample. A customer's own number stays, since Oracle may know it already."""
        if self.settings.entity_ids == "text" or (party.subject.actor_id and _NUMBER.fullmatch(party.code)):
            return party.code
        return str(derived_number(self.dossier.site.institution, party.code))

    def _parties(self, event: OracleEvent) -> list[Entity]:
        return [self.focus, *others_in(event.alert, self.focus, self.dossier)]
