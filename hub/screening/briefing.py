"""A screened record's dossier, loaded once for all its vendors.

It holds what `load_dossier` gives for one record of the core source. That takes three statements for each vendor, and
this takes one for all of them, with a second only for an account holder whom the payment does not name.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from sqlalchemy import text

from hub.domain import Account, Actor, Record, RecordType, Transaction
from hub.domain.identity import CORE_SOURCE, record_id
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Unit
from hub.sdk import Dossier, Stored
from hub.store.bulk import AnyRow, id_list
from hub.store.keys import number_key

R = TypeVar("R", bound=Record)

# Each list stands in a subquery, where the planner cannot see its length and so does not plan anew for every payment.
_COLUMNS = """id, source, source_id, version, created_at, data, (
    SELECT json_object_agg(connection, json_build_array(external_id, links.version)) FROM links WHERE record_id = r.id
) AS links"""
_LOAD = text(f"""
    SELECT 'actor' AS type, {_COLUMNS} FROM actors r WHERE id = ANY((SELECT CAST(:actors AS uuid[]))::uuid[])
    UNION ALL
    SELECT 'account', {_COLUMNS} FROM accounts r WHERE id = ANY((SELECT CAST(:accounts AS uuid[])) || ARRAY(
        SELECT record_id FROM record_keys WHERE institution = :institution AND record_type = 'account'
          AND key = ANY(ARRAY(SELECT json_array_elements_text(CAST(:numbers AS json))))
    ))
""")
_OWN_LINKS = text("SELECT connection, external_id, version FROM links WHERE record_id = :id")


class Brief:
    """It is unmasked, so an adapter gets it only through its context."""

    def __init__(self, unit: Unit, subject: Stored[Record], *, is_new: bool) -> None:
        self._unit, self._subject = unit, subject
        self._actors: dict[str, Stored[Actor]] = {}
        self._accounts: dict[str, Stored[Account]] = {}
        own = () if is_new else unit.db.execute(_OWN_LINKS, {"id": subject.id})
        self._links: dict[str, Mapping[str, Any]] = {subject.id: {connection: link for connection, *link in own}}
        self.missing: set[str] = set()
        """Hub ids of the records that it names but that have not arrived."""
        if isinstance(payment := subject.record, Transaction):
            parties = (payment.debtor, payment.creditor)
            named = {who.actor_id for who in parties if who.actor_id}
            numbers = [number_key(who.account_number) for who in parties if who.account_number and not who.account_id]
            self._load(named, {who.account_id for who in parties if who.account_id}, numbers)
            holders = {holder.actor_id for held in self._accounts.values() for holder in held.record.holders}
            self._load(holders - named, (), [])

    def subject_for(self, connection: str) -> Stored[Record]:
        return self._linked(self._subject, connection)

    def dossier_for(self, connection: str) -> Dossier:
        def linked(records: Mapping[str, Stored[Any]]) -> dict[str, Stored[Any]]:
            return {source_id: self._linked(held, connection) for source_id, held in records.items()}

        site = self._unit.config.site(self._subject.institution, connection)
        itself = linked({self._subject.record.source_id: self._subject})
        if isinstance(self._subject.record, Actor):
            return Dossier(site, actors=itself)
        return Dossier(site, linked(self._actors), linked(self._accounts), itself)

    def _load(self, actors: Collection[str], accounts: Collection[str], numbers: list[str]) -> None:
        if not (actors or accounts or numbers):
            return
        actor_ids, account_ids = self._ids("actor", actors), self._ids("account", accounts)
        wanted = {
            "actors": id_list(actor_ids),
            "accounts": id_list(account_ids),
            "numbers": dump_json(numbers).decode(),
        }
        for row in self._unit.db.execute(_LOAD, {"institution": self._subject.institution, **wanted}):
            self._links[row.id] = row.links or {}
            if row.type == "actor":
                self._actors[row.source_id] = self._stored(row, Actor)
            elif row.id in account_ids or row.source_id not in self._accounts:  # an id comes before a number
                self._accounts[row.source_id] = self._stored(row, Account)
        self.missing |= (actor_ids | account_ids) - self._links.keys()

    def _ids(self, record_type: RecordType, source_ids: Collection[str]) -> set[str]:
        return {record_id(self._subject.institution, CORE_SOURCE, record_type, each) for each in source_ids}

    def _stored(self, row: AnyRow, kind: type[R]) -> Stored[R]:
        record = kind.model_validate(row.data)
        return Stored(row.id, self._subject.institution, row.source, row.version, row.created_at, record)

    def _linked(self, held: Stored[R], connection: str) -> Stored[R]:
        link = self._links[held.id].get(connection)
        return replace(held, external_id=link[0], sent_version=link[1]) if link else held
