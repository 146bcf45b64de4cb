"""Whom a record is about. Cases, dossiers, screening, search, evidence, retention and supervision all ask here.

The answer rests only on the records as they stand, never on the order in which they came. Names never match, and
doubt means no match.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, cast

from hub.domain import (
    Account,
    Actor,
    Alert,
    Case,
    Party,
    Record,
    RecordType,
    Subject,
    Transaction,
    looks_like_iban,
    normalise_account_number,
)
from hub.domain.account import owner_ids
from hub.domain.identity import CORE_SOURCE, HUB_SOURCE
from hub.records.lookup import Lookup, Name, Ref
from hub.records.numbers import accounts_meant, bank_of, number_id
from hub.records.references import Mention, mentions_in, of_subject, side_of
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import id_list, uuids
from hub.store.statements import AnyRow, Statement

Role = Literal["subject", "named", "consulted", "former"]
"""What a record is about; what else it names; what was only looked at, whose change may alter the answer; and what it
named once, which only a legal hold follows."""
NAMING: tuple[Role, ...] = ("subject", "named")

_Quoted = Mapping[tuple[RecordType, str], Ref[Any]]
_CASES = Statement(f"""
    SELECT id, subject_actor, subject_account, subject_number, subject_source FROM cases WHERE id = ANY({uuids("ids")})
""")


@dataclass(slots=True)
class Identity:
    """Whom one party or subject means."""

    mention: Mention
    actor: Ref[Actor] | None = None
    """The one that it names, or else the account's first owner."""
    account: Ref[Account] | None = None
    number: str | None = None
    """Normalised."""
    number_id: str | None = None
    """For the number at its bank. None where that could be the account of more than one customer."""
    owners: Sequence[Ref[Actor]] = ()
    holders: Sequence[Ref[Actor]] = ()
    """Its owners, and those who only represent it or benefit from it."""
    consulted: Sequence[str] = ()
    """Hub ids of the accounts that have its number, and of their holders."""
    passed_over: Sequence[Ref[Actor]] = ()
    """For a party, the owners of accounts that have its number but were not taken. The money may still be theirs."""

    @property
    def key(self) -> str | None:
        """The closest that is known of whom it means."""
        return self.actor.id if self.actor else self.account.id if self.account else self.number_id

    @property
    def customers(self) -> Sequence[Ref[Actor]]:
        """Where only a joint account is named, each of its owners."""
        return (self.actor,) if self.actor and self.mention.who.actor_id else self.owners

    @property
    def refs(self) -> list[Ref[Any]]:
        return [ref for ref in (self.actor, self.account, *self.holders) if ref]

    def as_subject(self) -> Subject:
        """With all that is known of it, in the ids of its own source."""
        who, actor, account = self.mention.who, self.actor and self.actor.stored, self.account and self.account.stored
        return Subject(
            actor_id=self.actor.source_id if self.actor else None,
            account_id=self.account.source_id if self.account else None,
            account_number=who.account_number or (account.record.account_number if account else None),
            name=(actor.record.full_name if actor else None) or (who.name if isinstance(who, Subject) else None),
            bank=who.bank if isinstance(who, Subject) else None,
        )


@dataclass(slots=True)
class Resolution:
    """Whom and what one record names."""

    named: list[Identity] = field(default_factory=list)
    """Its subjects or parties, in their order."""
    payments: list[Ref[Transaction]] = field(default_factory=list)
    parties: list[Identity] = field(default_factory=list)
    """Of those payments."""
    concerned: list[Identity] = field(default_factory=list)
    """Its primary subjects; failing those, the institution's sides of its payments and its related subjects."""
    subject: Identity | None = None
    """The one customer or account that it is about, if it is about one."""

    def refs(self) -> Iterator[Ref[Any]]:
        yield from self.payments
        for identity in (*self.named, *self.parties):
            yield from identity.refs


class Resolver:
    """For some records of one institution. It reads when it is made, and can be asked after the transaction."""

    def __init__(self, unit: Unit, institution: str, records: Sequence[Stored[Record]]) -> None:
        self.institution, self.site = institution, unit.config.site(institution)
        self.lookup = Lookup(unit, institution)
        self._resolved: dict[tuple[str, int], Resolution] = {}
        self.in_vendors_ids: dict[str, dict[object, tuple[object, object]]] = {}
        """What `Dossiers` has made of the answers."""
        self._cases = _subjects_of_cases(unit, records)
        pinned: list[tuple[RecordType, str]] = []
        for row in self._cases.values():
            pinned += [("actor", row.subject_actor)] if row.subject_actor else []
            pinned += [("account", row.subject_account)] if row.subject_account else []
        actors: list[Stored[Record]] = []
        while records:  # alerts lead to payments, those to accounts, and those to actors
            actors += [held for held in records if isinstance(held.record, Actor)]
            names, numbers = self._references(records)
            records, pinned = self.lookup.load(unit, names, numbers, pinned), []
        self.lookup.load(unit, (name for held in actors for name in _associates(held)))

    def resolve(self, held: Stored[Record]) -> Resolution:
        """`held` is one of the records that it was made for, or one that those name."""
        if (found := self._resolved.get((held.id, held.version))) is None:
            found = self._resolved[held.id, held.version] = self._resolve(held)
        return found

    def links(self, held: Stored[Record]) -> dict[str, Role]:
        """The hub ids that the record leads to, whether or not they have arrived."""
        found = self.resolve(held)
        links: dict[str, Role] = {hub_id: "consulted" for ref in found.refs() for hub_id in ref.tried}
        everyone = (*found.named, *found.parties)
        links.update((hub_id, "consulted") for identity in everyone for hub_id in identity.consulted)
        links.update((payment.id, "named") for payment in found.payments)
        for identity in everyone:
            links.update((ref.id, "named") for ref in (identity.actor, identity.account, *identity.owners) if ref)
            if identity.number:
                links[number_id(self.institution, identity.number)] = "named"
        for identity in found.concerned:
            links.update((ref.id, "subject") for ref in (identity.account, *identity.customers) if ref)
            if identity.number_id:
                links[identity.number_id] = "subject"
        return links

    def in_source(self, unit: Unit, source: str, subjects: Sequence[Subject]) -> list[Identity]:
        """For subjects that belong to no record."""
        mentions = [of_subject(subject) for subject in subjects]
        names = [name for mention in mentions for name in _names(source, mention)]
        loaded = self.lookup.load(unit, names, filter(None, map(_number_to_look_up, mentions)))
        self.lookup.load(unit, self._references(loaded)[0])
        return [self._identify(source, mention, {}) for mention in mentions]

    def _references(self, records: Iterable[Stored[Record]]) -> tuple[list[Name], list[str]]:
        names: list[Name] = []
        numbers = []
        for held in records:
            record, source = held.record, self._source_of(held)
            if isinstance(record, Account):
                names += [(source, "actor", holder.actor_id) for holder in record.holders]
            elif isinstance(record, Alert):
                names += [(source, "transaction", each) for each in record.transactions]
            for mention in mentions_in(record) if source != HUB_SOURCE else ():
                names += _names(source, mention)
                if number := _number_to_look_up(mention):
                    numbers.append(number)
        return names, numbers

    def _source_of(self, held: Stored[Record]) -> str:
        row = self._cases.get(held.id)
        return str(row.subject_source) if row and row.subject_source else held.source

    def _resolve(self, held: Stored[Record]) -> Resolution:
        record, source = held.record, self._source_of(held)
        if isinstance(record, Alert):
            return self._of_alert(source, record)
        if isinstance(record, Account):
            account = Ref(held.id, held.source, record.source_id, cast(Stored[Account], held), (held.id,))
            named = [self._with_holders(Identity(of_subject(Subject()), account=account), [account])]
        elif isinstance(record, Case) and record.subject and source == HUB_SOURCE:
            named = [self._pinned(record.subject, self._cases[held.id])]
        else:
            named = [self._identify(source, mention, {}) for mention in mentions_in(record)]
        concerned = self._own_sides(record, named) if isinstance(record, Transaction) else named
        return Resolution(named, concerned=concerned, subject=_the_one(concerned))

    def _of_alert(self, source: str, alert: Alert) -> Resolution:
        found = Resolution(payments=[self.lookup.ref(source, "transaction", each) for each in alert.transactions])
        arrived = [payment.stored for payment in found.payments if payment.stored]
        found.parties = [identity for held in arrived for identity in self.resolve(held).named]
        quoted = _quoted(found.parties) if found.parties and self.lookup.is_vendor(source) else {}
        found.named = [self._identify(source, of_subject(subject), quoted) for subject in alert.subjects]
        if alert.primary_subject and len(arrived) == 1 and (side := side_of(alert)) is not None:
            place, party = alert.subjects.index(alert.primary_subject), found.parties[side]
            if party.key and party.key != found.named[place].key:
                found.named[place] = party
        roles = list(zip(alert.subjects, found.named, strict=True))
        if primaries := [identity for subject, identity in roles if subject.role == "primary"]:
            customers = [{ref.id for ref in identity.customers} for identity in primaries if identity.customers]
            shared = set.intersection(*customers) if customers else set()  # as with a joint owner and the account
            fitting = [identity for identity in primaries if identity.actor and identity.actor.id in shared]
            choices = fitting if len(customers) > 1 else sorted(primaries, key=lambda identity: identity.key is None)
            found.concerned, found.subject = primaries, next(iter(choices), None)
        else:
            sides = [side for held in arrived for side in self.resolve(held).concerned]
            if len(arrived) == 1 and (side := side_of(alert)) is not None:
                sides = [found.parties[side]]
            found.concerned = sides + [identity for subject, identity in roles if subject.role == "related"]
            found.subject = _the_one(sides)
        return found

    def _own_sides(self, payment: Transaction, named: Sequence[Identity]) -> list[Identity]:
        debtor, creditor = named[:2]
        if payment.direction:
            return [side for side in (debtor, creditor) if not side.mention.is_elsewhere]
        return [
            side
            for side in (debtor, creditor)
            if side.actor or side.account or any(map(self.site.is_own_bank, side.mention.banks))
        ]

    def _identify(self, source: str, mention: Mention, quoted: _Quoted) -> Identity:
        def ref(record_type: RecordType, written: str) -> Ref[Any]:
            found = self.lookup.ref(source, record_type, written)
            is_bare = found.source == CORE_SOURCE and found.source_id == written
            return quoted.get((record_type, written), found) if is_bare else found

        who, identity = mention.who, Identity(mention)
        if who.actor_id:
            identity.actor = ref("actor", who.actor_id)
        if number := normalise_account_number(who.account_number or ""):
            identity.number = number
            identity.number_id = number_id(self.institution, number, bank_of(self.site, number, mention.banks))
        if who.account_id:  # an id prevails over a number
            identity.account = ref("account", who.account_id)
        candidates = self.lookup.numbered(number) if _number_to_look_up(mention) else ()
        identity.consulted = [held.id for held in candidates]
        meant = accounts_meant(self.site, number, mention, candidates) if candidates else []
        self._with_holders(identity, [identity.account] if identity.account else self._by_number(identity, meant))
        if isinstance(who, Party) and meant:
            owners = (self.lookup.ref(held.source, "actor", it) for held in meant for it in owner_ids(held.record))
            identity.passed_over = [each for each in owners if all(each.id != it.id for it in identity.owners)]
        return identity

    def _by_number(self, identity: Identity, meant: Sequence[Stored[Account]]) -> list[Ref[Account]]:
        accounts = [Ref(held.id, held.source, held.record.source_id, held, (held.id,)) for held in meant]
        if len(accounts) > 1 and looks_like_iban(identity.number or ""):  # a copy with no holders contradicts none
            accounts = [ref for ref in accounts if ref.stored and ref.stored.record.holders] or accounts
        if len(accounts) == 1:
            identity.account = accounts[0]
        return accounts

    def _with_holders(self, identity: Identity, accounts: Sequence[Ref[Account]]) -> Identity:
        """Several accounts with one number, as one for each currency, still name a customer if they agree on whom."""
        arrived = sorted((ref.stored for ref in accounts if ref.stored), key=lambda held: held.id)
        if not arrived:
            return identity
        owners = [[self.lookup.ref(held.source, "actor", each) for each in owner_ids(held.record)] for held in arrived]
        if len(arrived) > 1:
            identity.consulted = [*identity.consulted, *(each for some in owners for ref in some for each in ref.tried)]
            if not owners[0] or len({frozenset(ref.id for ref in some) for some in owners}) > 1:
                identity.number_id = None
                return identity
        first = arrived[0]
        identity.owners = owners[0]
        identity.holders = [self.lookup.ref(first.source, "actor", each.actor_id) for each in first.record.holders]
        identity.actor = identity.actor or next(iter(identity.owners), None)
        return identity

    def _pinned(self, subject: Subject, row: AnyRow) -> Identity:
        """A case that the hub made holds on to whom it was made for, whatever its ids come to mean."""
        identity = Identity(of_subject(subject), number_id=row.subject_number)
        if row.subject_account and subject.account_id:
            identity.account = self.lookup.pinned(row.subject_account, subject.account_id)
            self._with_holders(identity, [identity.account])
        has_actor = row.subject_actor and subject.actor_id
        identity.actor = self.lookup.pinned(row.subject_actor, subject.actor_id or "") if has_actor else None
        return identity


def _subjects_of_cases(unit: Unit, records: Sequence[Stored[Record]]) -> dict[str, AnyRow]:
    ids = [held.id for held in records if held.source == HUB_SOURCE and isinstance(held.record, Case)]
    return {row.id: row for row in _CASES.run(unit.db, ids=id_list(ids))} if ids else {}


def _names(source: str, mention: Mention) -> Iterator[Name]:
    if mention.who.actor_id:
        yield source, "actor", mention.who.actor_id
    if mention.who.account_id:
        yield source, "account", mention.who.account_id


def _associates(held: Stored[Record]) -> Iterator[Name]:
    assert isinstance(held.record, Actor)
    return ((held.source, "actor", each.actor_id) for each in held.record.associates if each.actor_id)


def _number_to_look_up(mention: Mention) -> str | None:
    is_needless = mention.who.account_id and isinstance(mention.who, Subject)
    return None if is_needless else normalise_account_number(mention.who.account_number or "")


def _quoted(parties: Iterable[Identity]) -> _Quoted:
    """A vendor is sent an id bare until its record arrives. Quoted beside that payment, it means the same."""
    found: dict[tuple[RecordType, str], Ref[Any]] = {}
    for party in parties:
        named: dict[RecordType, Ref[Any] | None] = {"actor": party.actor, "account": party.account}
        for record_type, ref in named.items():
            if ref and (ref.source == CORE_SOURCE or (record_type, ref.source_id) not in found):
                found[record_type, ref.source_id] = ref
    return found


def _the_one(sides: Sequence[Identity]) -> Identity | None:
    """Payments may name one account in several ways, or several accounts of one customer."""
    if not sides or any(side.key is None for side in sides):
        return sides[0] if len(sides) == 1 and isinstance(sides[0].mention.who, Subject) else None
    if len({side.key for side in sides}) > 1:
        return None
    if len({side.account.id if side.account else side.number_id for side in sides}) == 1:
        return sides[0]
    actor = sides[0].actor
    assert actor, "sides that share a key and not an account share an actor"
    return Identity(of_subject(Subject(actor_id=actor.source_id)), actor)
