"""A customer's accounts and payments. What they name leads to candidates, and the resolver says which are theirs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, select, union

from hub.domain import Account, Record, RecordType, normalise_account_number
from hub.domain.identity import RECORD_CLASSES
from hub.records.keys import number_key
from hub.records.loading import ids_naming, load, load_where, possible_ids
from hub.records.lookup import look_up
from hub.records.resolver import NAMING, Resolver
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import among_texts
from hub.store.ids import is_id
from hub.store.tables.records import accounts, transactions


@dataclass(frozen=True)
class Named:
    """The records that a caller may mean by an id: the one with this hub id, or those of any source that have it."""

    type: RecordType
    ids: frozenset[str]
    source_ids: frozenset[str]

    @classmethod
    def by(cls, unit: Unit, institution: str, record_type: RecordType, given: str) -> "Named":
        if is_id(given) and (held := load(unit, RECORD_CLASSES[record_type], [given]).get(given)):
            return cls(record_type, frozenset([given]), frozenset([held.record.source_id]))
        return cls(record_type, frozenset(possible_ids(unit, institution, record_type, given)), frozenset([given]))


def accounts_held_by(unit: Unit, institution: str, actors: Named) -> list[Stored[Account]]:
    """In any role."""
    keys = [f"actor:{source_id}" for source_id in actors.source_ids]
    found = load_where(unit, Account, accounts.c.id.in_(ids_naming(institution, "account", keys)))
    resolver = Resolver(unit, institution, found)
    return [held for held in found if any(ref.id in actors.ids for ref in resolver.resolve(held).named[0].holders)]


def accounts_ever_held_by(unit: Unit, institution: str, actors: Named) -> list[Stored[Account]]:
    found = []
    for source_id in actors.source_ids:
        some = load_where(unit, Account, accounts.c.id.in_(ids_naming(institution, "account", [f"actor:{source_id}"])))
        meant = {
            it: look_up(unit, institution, it, "actor", [source_id])[0].id for it in {held.source for held in some}
        }
        found += [held for held in some if meant[held.source] in actors.ids]
    return found


def accounts_numbered(unit: Unit, institution: str, number: str) -> list[Stored[Account]]:
    """At any bank."""
    found = load_where(unit, Account, accounts.c.id.in_(ids_naming(institution, "account", [number_key(number)])))
    return [held for held in found if number_key(number) in map(number_key, held.record.numbers)]


def may_be_payment_of(unit: Unit, institution: str, named: Named) -> ColumnElement[bool]:
    """A condition that all the payments of these actors or accounts meet. `naming` sorts out the rest."""
    if named.type == "actor":
        actor_ids, theirs = named.source_ids, accounts_held_by(unit, institution, named)
        account_ids = {held.record.source_id for held in theirs}
    else:
        actor_ids, theirs = frozenset(), list(load(unit, Account, named.ids).values())
        account_ids = set(named.source_ids)
    numbers = {normalise_account_number(number) for held in theirs for number in held.record.numbers}
    texts: dict[str, Collection[str]] = {"actor": actor_ids, "account": account_ids, "number": numbers}
    payment = transactions.alias().c
    by_column = [
        select(payment.id).where(among_texts(payment[f"{side}_{name}"], values))
        for name, values in texts.items()
        for side in ("debtor", "creditor")
        if values
    ]
    keys = [f"{name}:{value}" for name, values in texts.items() for value in values]
    return transactions.c.id.in_(union(ids_naming(institution, "transaction", keys), *by_column))


def naming(unit: Unit, institution: str, records: Sequence[Stored[Record]], ids: Collection[str]) -> set[str]:
    """The ids of those records that name any of these."""
    resolver = Resolver(unit, institution, records)
    return {
        held.id
        for held in records
        if any(target in ids and role in NAMING for target, role in resolver.links(held).items())
    }
