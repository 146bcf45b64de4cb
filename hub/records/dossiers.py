"""Following a record's references: alert to payments, to accounts, to actors."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from hub.domain import Account, Actor, Alert, Case, Party, Record, Subject, Transaction
from hub.domain.identity import CORE_SOURCE, HUB_SOURCE, RECORD_TYPES, record_id
from hub.records.keys import number_key
from hub.records.loading import ids_naming, load, load_where
from hub.runtime.unit import Unit
from hub.sdk import Dossier, Stored
from hub.store.tables.records import accounts

R = TypeVar("R", bound=Record)


def load_dossier(
    unit: Unit, institution: str, records: Sequence[Stored[Record]], connection: str = ""
) -> tuple[Dossier, set[str]]:
    """The dossier, and the hub ids of the records that it names but that have not arrived."""
    gatherer = _Gatherer(unit, institution, records, connection)
    alerts = [held.record for held in records if isinstance(held.record, Alert)]
    payments = gatherer.fetch(Transaction, (source_id for alert in alerts for source_id in alert.transactions))

    named: list[Subject | Party] = [subject for alert in alerts for subject in alert.subjects]
    named += [held.record.subject for held in records if isinstance(held.record, Case) and held.record.subject]
    named += [party for held in payments.values() for party in (held.record.debtor, held.record.creditor)]
    found = gatherer.fetch(Account, (who.account_id for who in named))
    if numbers := {number_key(who.account_number) for who in named if who.account_number and not who.account_id}:
        by_number = load_where(
            unit, Account, accounts.c.id.in_(ids_naming(institution, "account", numbers)), connection
        )
        found = {held.record.source_id: held for held in by_number} | found

    holders = [holder.actor_id for held in found.values() for holder in held.record.holders]
    actors = gatherer.fetch(Actor, [*holders, *(who.actor_id for who in named)])
    return Dossier(unit.config.site(institution, connection), actors, found, payments), gatherer.missing


class _Gatherer:
    def __init__(self, unit: Unit, institution: str, records: Sequence[Stored[Record]], connection: str) -> None:
        self._unit, self._institution, self._records, self._connection = unit, institution, records, connection
        # A reference means a record from the same system, if there is one, and otherwise from the core.
        own = {held.source for held in records} - unit.config.connections.keys() - {CORE_SOURCE, HUB_SOURCE}
        self._sources = [*sorted(own), CORE_SOURCE]
        self.missing: set[str] = set()

    def fetch(self, kind: type[R], source_ids: Iterable[str | None]) -> dict[str, Stored[R]]:
        found: dict[str, Any] = {held.record.source_id: held for held in self._records if isinstance(held.record, kind)}
        wanted = {
            source_id: [record_id(self._institution, source, RECORD_TYPES[kind], source_id) for source in self._sources]
            for source_id in source_ids
            if source_id and source_id not in found
        }
        loaded = load(self._unit, kind, [hub_id for ids in wanted.values() for hub_id in ids], self._connection)
        for source_id, ids in wanted.items():
            if held := next((loaded[hub_id] for hub_id in ids if hub_id in loaded), None):
                found[source_id] = held
            else:
                self.missing.update(ids)
        return found
