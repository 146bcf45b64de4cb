"""The dossiers of screened records, loaded once for all their vendors.

Each holds what `load_dossier` gives for one record of the core source. That takes three statements for each record and
vendor, and this takes one for all of them, with a second only for an account holder whom no payment names.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from hub.domain import Account, Actor, Party, Record, RecordType, Transaction
from hub.domain.identity import CORE_SOURCE, record_id
from hub.domain.jsontext import dump_json
from hub.records.keys import number_key
from hub.runtime.unit import Unit
from hub.sdk import Dossier, Stored
from hub.store.bulk import id_list
from hub.store.statements import AnyRow, Statement

R = TypeVar("R", bound=Record)

# Each list stands in a subquery, where the planner cannot see its length and so does not plan anew for every payment.
_COLUMNS = """id, source, source_id, version, created_at, data, (
    SELECT json_object_agg(connection, json_build_array(external_id, links.version)) FROM links WHERE record_id = r.id
) AS links"""
_LOAD = Statement(f"""
    WITH numbered AS MATERIALIZED (
        SELECT record_id, key FROM record_keys WHERE institution = :institution AND record_type = 'account'
          AND key = ANY(ARRAY(SELECT json_array_elements_text(CAST(:numbers AS json))))
    )
    SELECT 'actor' AS type, {_COLUMNS}, NULL::text[] AS numbers
    FROM actors r WHERE id = ANY((SELECT CAST(:actors AS uuid[]))::uuid[])
    UNION ALL
    SELECT 'account', {_COLUMNS}, ARRAY(SELECT key::text FROM numbered WHERE record_id = r.id)
    FROM accounts r WHERE id = ANY((SELECT CAST(:accounts AS uuid[])) || ARRAY(SELECT record_id FROM numbered))
""")
_OWN_LINKS = Statement("SELECT connection, external_id, version FROM links WHERE record_id = :id")


class Customers:
    """The actors and accounts behind some of one institution's records, by hub id."""

    def __init__(self, unit: Unit, institution: str, records: Iterable[Record]) -> None:
        self._unit, self._institution = unit, institution
        self.actors: dict[str, Stored[Actor]] = {}
        self.accounts: dict[str, Stored[Account]] = {}
        self.by_number: defaultdict[str, list[Stored[Account]]] = defaultdict(list)
        self.links: dict[str, Mapping[str, Any]] = {}
        parties = [who for record in records for who in _parties(record)]
        named = self.actor_ids(parties, ())
        self._load(named, self.account_ids(parties), _numbers(parties))
        self._load(self.actor_ids((), self.accounts.values()) - named, (), [])

    def actor_ids(self, parties: Iterable[Party], accounts: Iterable[Stored[Account]]) -> set[str]:
        holders = [holder.actor_id for held in accounts for holder in held.record.holders]
        return self._ids("actor", [*(who.actor_id for who in parties), *holders])

    def account_ids(self, parties: Iterable[Party]) -> set[str]:
        return self._ids("account", [who.account_id for who in parties])

    def _ids(self, record_type: RecordType, source_ids: Iterable[str | None]) -> set[str]:
        return {record_id(self._institution, CORE_SOURCE, record_type, each) for each in set(source_ids) if each}

    def _load(self, actors: Collection[str], accounts: Collection[str], numbers: list[str]) -> None:
        if not (actors or accounts or numbers):
            return
        wanted: dict[str, str | bytes] = {
            "actors": id_list(actors),
            "accounts": id_list(accounts),
            "numbers": dump_json(numbers),
        }
        for row in _LOAD.run(self._unit.db, institution=self._institution, **wanted):
            self.links[row.id] = row.links or {}
            if row.type == "actor":
                self.actors[row.id] = self._stored(row, Actor)
            else:
                self.accounts[row.id] = self._stored(row, Account)
                for number in row.numbers:
                    self.by_number[number].append(self.accounts[row.id])

    def _stored(self, row: AnyRow, kind: type[R]) -> Stored[R]:
        return Stored(row.id, self._institution, row.source, row.version, row.created_at, kind.model_validate(row.data))


class Brief:
    """One record's share of the customers. It is unmasked, so an adapter gets it only through its context."""

    def __init__(self, unit: Unit, subject: Stored[Record], customers: Customers, *, is_new: bool) -> None:
        self._config, self._subject, self._customers = unit.config, subject, customers
        own = () if is_new else _OWN_LINKS.run(unit.db, id=subject.id)
        self._own_links = {connection: link for connection, *link in own}
        parties = _parties(subject.record)
        account_ids = customers.account_ids(parties)
        accounts = [held for number in _numbers(parties) for held in customers.by_number.get(number, ())]
        accounts += [customers.accounts[each] for each in sorted(account_ids & customers.accounts.keys())]
        self._accounts = {held.record.source_id: held for held in accounts}  # an id prevails over a number
        actor_ids = customers.actor_ids(parties, self._accounts.values())
        actors = [customers.actors[each] for each in sorted(actor_ids & customers.actors.keys())]
        self._actors = {held.record.source_id: held for held in actors}
        self.missing = (actor_ids | account_ids) - customers.links.keys()
        """Hub ids of the records that it names but that have not arrived."""

    def subject_for(self, connection: str) -> Stored[Record]:
        return self._linked(self._subject, connection)

    def dossier_for(self, connection: str) -> Dossier:
        def linked(records: Mapping[str, Stored[Any]]) -> dict[str, Stored[Any]]:
            return {source_id: self._linked(held, connection) for source_id, held in records.items()}

        site = self._config.site(self._subject.institution, connection)
        itself = linked({self._subject.record.source_id: self._subject})
        if isinstance(self._subject.record, Actor):
            return Dossier(site, actors=itself)
        return Dossier(site, linked(self._actors), linked(self._accounts), itself)

    def _linked(self, held: Stored[R], connection: str) -> Stored[R]:
        link = (self._own_links if held.id == self._subject.id else self._customers.links[held.id]).get(connection)
        return replace(held, external_id=link[0], sent_version=link[1]) if link else held


def _parties(record: Record) -> Sequence[Party]:
    return (record.debtor, record.creditor) if isinstance(record, Transaction) else ()


def _numbers(parties: Iterable[Party]) -> list[str]:
    return [number_key(who.account_number) for who in parties if who.account_number and not who.account_id]
