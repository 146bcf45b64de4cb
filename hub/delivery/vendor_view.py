"""All that an adapter is shown passes through here: references are resolved first, and only then are fields masked."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, TypeVar

from hub.config import Connection
from hub.domain import Alert, Case, Record, Verdict
from hub.records.bodies import record_body
from hub.records.dossiers import Consulted, Dossiers
from hub.records.resolver import Resolver
from hub.runtime.unit import Unit
from hub.sdk import Dossier, Event, Stored

R = TypeVar("R", bound=Record)


class VendorView:
    """Some records of one institution, as one connection may see them. It can be asked after the transaction."""

    def __init__(
        self,
        unit: Unit,
        connection: Connection,
        institution: str,
        records: Sequence[Stored[Record]],
        resolver: Resolver | None = None,
    ) -> None:
        self.resolver = resolver or Resolver(unit, institution, records)
        self._masking = connection.masking
        self._dossiers = Dossiers(unit, self.resolver, records, connection.name)
        self._stored = {(held.id, held.version): held for held in records}

    def as_stored(self, shown: Iterable[Stored[Record]]) -> list[Stored[Record]] | None:
        """The records behind some that an adapter was shown, unless one is not of this view."""
        found = [self._stored.get((held.id, held.version)) for held in shown]
        return None if None in found else [held for held in found if held]

    def record(self, held: Stored[R]) -> Stored[R]:
        return self._masking.stored(self._dossiers.record(held))

    def case(self, held: Stored[Case], alerts: Sequence[Stored[Alert]]) -> Stored[Case]:
        """A case that names no subject is shown with its first alert's."""
        shown = self._dossiers.record(held)
        if shown.record.subject is None and alerts:
            shown = replace(
                shown, record=shown.record.model_copy(update={"subject": self._dossiers.subject(alerts[0])})
            )
        return self._masking.stored(shown)

    def verdict(self, verdict: Verdict) -> Verdict:
        return self._masking.value(verdict)

    def dossier(self, records: Sequence[Stored[Record]]) -> Dossier:
        return self._masking.dossier(self._dossiers.dossier(records))

    def before_masking(self, held: Stored[R]) -> tuple[R, Dossier] | None:
        """For telling what the masks have kept from a screener. None where there are none."""
        return (self._dossiers.record(held).record, self._dossiers.dossier([held])) if self._masking else None

    def with_subject(self, event: Event, subject: Stored[Record] | None) -> Event:
        return replace(event, subject=self.record(subject)) if subject else event

    def consulted(self, records: Sequence[Stored[Record]]) -> Consulted:
        return self._dossiers.consulted(records)


def event_for(
    connection: Connection, event_id: str, event_type: str, at: datetime, data: Any, subject: Stored[Record] | None
) -> Event:
    """Its body has the record as the API shows it, with the record's source beside its own ids."""
    masking = connection.masking
    body = record_body(masking.stored(subject)) if subject else masking.event_body(event_type, data)
    return Event(event_id, event_type, at, body)


def views_of(
    unit: Unit, connection: Connection, work: Iterable[tuple[str, Sequence[Stored[Record]]]]
) -> dict[str, VendorView]:
    """One for each institution. `work` is, for each piece, its institution and its records."""
    by_institution: defaultdict[str, list[Stored[Record]]] = defaultdict(list)
    for institution, records in work:
        by_institution[institution] += records
    return {name: VendorView(unit, connection, name, records) for name, records in by_institution.items()}


def masked(connection: Connection, records: Iterable[Stored[R]]) -> list[Stored[R]]:
    """For records that are listed by the thousand, and whose references no adapter follows."""
    return [connection.masking.stored(held) for held in records]
