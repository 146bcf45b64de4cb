"""Records with their references resolved, in the ids that one vendor knows, and the dossiers made of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from pydantic import BaseModel

from hub.domain import Account, Actor, Alert, Case, Party, Record, RecordType, Subject, Transaction, Underlying
from hub.domain.identity import RECORD_TYPES
from hub.records.keys import number_key
from hub.records.lookup import Ref
from hub.records.references import parties_of
from hub.records.resolver import Identity, Resolver
from hub.records.vendor_ids import VendorIds
from hub.runtime.unit import Unit
from hub.sdk import Dossier, Stored

R = TypeVar("R", bound=Record)
M = TypeVar("M", bound=BaseModel)
Who = TypeVar("Who", Party, Subject)


@dataclass
class Consulted:
    """All that some dossiers rest on. Work that stopped for want of something goes on when any of it changes."""

    versions: dict[str, int] = field(default_factory=dict)
    """By hub id, with 0 for a record that has not arrived."""
    numbers: set[str] = field(default_factory=set)
    """Keys of the account numbers that were looked up."""

    def add(self, other: "Consulted") -> None:
        self.versions |= other.versions
        self.numbers |= other.numbers


def named_by(resolver: Resolver, records: Iterable[Stored[Record]]) -> list[Stored[Record]]:
    """The payments, accounts and actors that these records name and that have arrived, each once."""
    refs = (ref for held in records for ref in resolver.resolve(held).refs())
    return list({ref.id: ref.stored for ref in refs if ref.stored}.values())


class Dossiers:
    """For records of one resolver. Like the resolver, it can be asked after the transaction."""

    def __init__(self, unit: Unit, resolver: Resolver, records: Sequence[Stored[Record]], connection: str = "") -> None:
        self._resolver, self._lookup, self._connection = resolver, resolver.lookup, connection
        self._site = unit.config.site(resolver.institution, connection)
        self._ids = VendorIds(resolver.institution, connection)
        self._ids.load(unit, self._lookup.source_ids().union(held.record.source_id for held in records))
        # Nearly always all vendors know the same ids, and the screeners of one payment then share this work.
        self._known = resolver.in_vendors_ids.setdefault(connection if self._ids.has_exceptions else "", {})

    def record(self, held: Stored[R]) -> Stored[R]:
        """An alert or a case keeps its own `source_id`: no vendor is sent that as an id."""
        return self._linked(self._shown(held))

    def _linked(self, held: Stored[R]) -> Stored[R]:
        return self._lookup.at_vendor(held, self._connection)

    def _shown(self, held: Stored[R]) -> Stored[R]:
        if (known := self._known.get(id(held))) is None:  # many records of a batch name one customer
            known = self._known[id(held)] = held, self._in_vendors_ids(held)
        return cast(Stored[R], known[1])

    def _in_vendors_ids(self, held: Stored[R]) -> Stored[R]:
        record: Record = held.record
        if isinstance(record, Alert):
            found = self._resolver.resolve(held)
            changes: dict[str, Any] = {
                "subjects": tuple(map(self._subject, record.subjects, found.named)),
                "transactions": tuple(self._name("transaction", payment) for payment in found.payments),
            }
        elif isinstance(record, Case):
            named = self._resolver.resolve(held).named
            changes = {"subject": self._in_full(named[0])} if named else {}
        else:
            own_id = self._ids.write(RECORD_TYPES[type(record)], held.source, record.source_id)
            changes = {"source_id": own_id, **self._references(held)}
        rewritten = _changed(held.record, changes)
        return held if rewritten is held.record else replace(held, record=rewritten)

    def subject(self, alert: Stored[Alert]) -> Subject | None:
        found = self._resolver.resolve(alert).subject
        return self._in_full(found) if found else None

    def dossier(self, records: Sequence[Stored[Record]]) -> Dossier:
        if (known := self._known.get(key := tuple(map(id, records)))) is None:
            known = self._known[key] = tuple(records), self._dossier(records)
        return cast(Dossier, known[1])._for_connection(self._site, self._linked)

    def _dossier(self, records: Sequence[Stored[Record]]) -> Dossier:
        every = {held.id: held for held in (*named_by(self._resolver, records), *records)}
        by_type: dict[type[Record], dict[str, Stored[Any]]] = {Actor: {}, Account: {}, Transaction: {}}
        for held in every.values():
            if type(held.record) in by_type:
                shown = self._shown(held)
                by_type[type(held.record)][shown.record.source_id] = shown
        numbers: dict[str, str] = {}
        for identity in self._identities(records):
            if identity.number and not identity.mention.who.account_id:  # it may mean an account here and none there
                account = self._name("account", identity.account) if identity.account else ""
                numbers[identity.number] = account if numbers.get(identity.number, account) == account else ""
        return Dossier(self._site, by_type[Actor], by_type[Account], by_type[Transaction], _numbers=numbers)

    def consulted(self, records: Sequence[Stored[Record]]) -> Consulted:
        ids = {hub_id for held in records for ref in self._resolver.resolve(held).refs() for hub_id in ref.tried}
        numbers = set()
        for identity in self._identities(records):
            ids.update(identity.consulted)
            if identity.number and not identity.mention.who.account_id:
                numbers.add(number_key(identity.number))
        ids.difference_update(held.id for held in records)
        return Consulted({hub_id: self._lookup.version(hub_id) for hub_id in ids}, numbers)

    def _identities(self, records: Sequence[Stored[Record]]) -> Iterator[Identity]:
        for found in map(self._resolver.resolve, records):
            yield from (*found.named, *found.parties)

    def _references(self, held: Stored[Record]) -> dict[str, Any]:
        def actor(written: str) -> dict[str, str]:
            return {"actor_id": self._name("actor", self._lookup.ref(held.source, "actor", written))}

        record = held.record
        if isinstance(record, Account):
            return {"holders": tuple(_changed(each, actor(each.actor_id)) for each in record.holders)}
        if isinstance(record, Actor):
            return {
                "associates": tuple(_changed(it, actor(it.actor_id)) if it.actor_id else it for it in record.associates)
            }
        assert isinstance(record, Transaction)
        identities = iter(self._resolver.resolve(held).named)
        changes = self._parties(record, identities)
        if record.underlying:
            changes["underlying"] = _changed(record.underlying, self._parties(record.underlying, identities))
        return changes

    def _parties(self, payment: Transaction | Underlying, identities: Iterator[Identity]) -> dict[str, Any]:
        return {name: self._who(getattr(payment, name), next(identities)) for name in parties_of(payment)}

    def _who(self, who: Who, identity: Identity) -> Who:
        """An actor that follows from the account is left to follow from it."""
        changes = {"account_id": self._name("account", identity.account)} if identity.account else {}
        if identity.actor and (who.actor_id or not identity.account):
            changes["actor_id"] = self._name("actor", identity.actor)
        return _changed(who, changes)

    def _subject(self, written: Subject, identity: Identity) -> Subject:
        is_replaced = isinstance(identity.mention.who, Party)
        return self._in_full(identity) if is_replaced else self._who(written, identity)

    def _in_full(self, identity: Identity) -> Subject:
        return self._who(identity.as_subject(), identity)

    def _name(self, record_type: RecordType, ref: Ref[Any]) -> str:
        return self._ids.write(record_type, ref.source, ref.source_id)


def _changed(value: M, changes: dict[str, Any]) -> M:
    differing = {name: new for name, new in changes.items() if new != getattr(value, name)}
    return value.model_copy(update=differing) if differing else value
