"""What a release covers: all of a record but a few harmless fields, and the names that its references lead to."""

from collections.abc import Sequence
from decimal import MAX_PREC, Context, Decimal
from typing import NamedTuple

from hub.domain import Actor, Party, Record, Transaction
from hub.domain.jsontext import dump_json
from hub.records.links import number_ids
from hub.records.references import party_places
from hub.records.resolver import Identity, Resolver
from hub.records.saving import fingerprint
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.sdk.content import Passage, is_a_name
from hub.store.tables.screenings import screening_watches

HARMLESS = frozenset(
    {
        *("source_updated_at", "warnings", "status"),
        *("status_changes", "occurred_at", "value_date"),
        *("risk_assessments", "customer_since"),
    }
)
_HARMLESS = set(HARMLESS)
_EXACT = Context(prec=MAX_PREC)


class Content(NamedTuple):
    content: int
    names: int


def digest_of(record: Record) -> int:
    """It is the same however the record was spelt, as with `1.50` for `1.5`."""
    values = record.__pydantic_serializer__.to_python(record, exclude=_HARMLESS, exclude_defaults=True)
    return fingerprint(repr(_settled(values)).encode())


def _settled(value: object) -> object:
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return sorted((key, _settled(part)) for key, part in value.items())
    if isinstance(value, list | tuple):
        return [_settled(part) for part in value]
    is_number = isinstance(value, Decimal | float | int) and not isinstance(value, bool)
    return str(Decimal(str(value)).normalize(_EXACT)) if is_number else str(value)


def differences(one: Record, other: Record) -> list[str]:
    return [name for name, value in one if name not in HARMLESS and value != getattr(other, name)]


def content_of(resolver: Resolver, held: Stored[Record]) -> Content:
    names = sorted({name for party in resolver.resolve(held).named for name in _further_names(party)})
    return Content(digest_of(held.record), fingerprint(dump_json(names)))


def watch_references(unit: Unit, resolver: Resolver, screening_id: str, held: Stored[Record]) -> None:
    """A party changes when its customer does, if it has no name of its own or a record that it names has not come.

    A number that leads to no account may be that of one which is still to come.
    """
    for party in resolver.resolve(held).named:
        refs = (*party.refs, *party.passed_over)
        may_gain_an_account = party.number and not (party.account or party.mention.is_elsewhere)
        if may_gain_an_account or not (is_a_name(party.mention.who.name) and all(ref.stored for ref in refs)):
            numbers = number_ids(held.institution, [party.number] if party.number else [])
            for target in {*numbers, *party.consulted, *(each for ref in refs for each in ref.tried)}:
                row = {"target_id": target, "screening_id": screening_id, "institution": held.institution}
                unit.add(screening_watches, row)


def passed_over(resolver: Resolver, held: Stored[Record]) -> list[Passage]:
    """The names of customers who have a party's account number, though the party is not taken to be theirs."""
    parties = resolver.resolve(held).named
    if not (isinstance(held.record, Transaction) and any(party.passed_over for party in parties)):
        return []
    return [
        Passage(f"{place}.account_number", name, is_needed=True)
        for place, party in zip(party_places(held.record), parties, strict=True)
        for ref in party.passed_over
        for name in (ref.stored.record.names if ref.stored else ())
    ]


def _further_names(party: Identity) -> Sequence[str]:
    assert isinstance(party.mention.who, Party)
    refs = (party.actor, *party.owners, *party.passed_over)
    actors: list[Actor] = [ref.stored.record for ref in refs if ref and ref.stored]
    names: list[str | None] = [name for actor in actors for name in actor.names]
    is_named = is_a_name(party.mention.who.name)
    if not (is_named and (party.actor or party.owners)) and party.account and party.account.stored:
        names.append(party.account.stored.record.name)
    names += [ref.id for ref in party.owners if not (is_named or ref.stored)]  # whose name nobody can have read
    return [name for name in names if name and name != party.mention.who.name]
