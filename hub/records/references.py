"""Where in a record it names others. Nothing here says whom they mean."""

from collections.abc import Iterator
from typing import NamedTuple

from hub.domain import Account, Agent, Alert, Case, Party, Record, Subject, Transaction, Underlying

PARTY_FIELDS = ("debtor", "creditor", "ultimate_debtor", "ultimate_creditor", "initiating_party")


class Mention(NamedTuple):
    """A party of a payment, or a subject of an alert or case, with what the record says of its bank."""

    who: Party | Subject
    banks: tuple[str, ...] = ()
    """A BIC, a bank code, or both."""
    is_elsewhere: bool = False
    """Whether the payment's direction shows this side not to be the institution's."""


def of_subject(subject: Subject) -> Mention:
    return Mention(subject, (subject.bank,) if subject.bank else ())


def parties_of(payment: Transaction | Underlying) -> dict[str, Mention]:
    """By field. The parties of a cover payment's underlying payment are not among them."""
    direction = payment.direction if isinstance(payment, Transaction) else None
    found = {
        "debtor": Mention(payment.debtor, _bank(payment.agents, "debtor_agent"), direction == "inbound"),
        "creditor": Mention(payment.creditor, _bank(payment.agents, "creditor_agent"), direction == "outbound"),
    }
    for name in PARTY_FIELDS[2:]:
        if party := getattr(payment, name):
            found[name] = Mention(party)
    return found


def further_parties(payment: Transaction) -> list[Party]:
    """All but its debtor and creditor."""
    parties = [payment.ultimate_debtor, payment.ultimate_creditor, payment.initiating_party]
    if payment.underlying:
        parties += [getattr(payment.underlying, name) for name in PARTY_FIELDS]
    return [party for party in parties if party is not None]


def party_places(payment: Transaction) -> list[str]:
    """The path of each of its `mentions_in`."""
    inner = parties_of(payment.underlying) if payment.underlying else ()
    return [*parties_of(payment), *(f"underlying.{name}" for name in inner)]


def mentions_in(record: Record) -> Iterator[Mention]:
    if isinstance(record, Alert):
        yield from map(of_subject, record.subjects)
    elif isinstance(record, Transaction):
        yield from parties_of(record).values()
        if record.underlying:
            yield from parties_of(record.underlying).values()
    elif isinstance(record, Case) and record.subject:
        yield of_subject(record.subject)


def side_of(alert: Alert) -> int | None:
    """Its place among the payment's parties, for an alert whose subject was only copied from there."""
    side = alert.extra.get("side")
    return PARTY_FIELDS.index(side) if side in PARTY_FIELDS[:2] else None


def changes_links(old: Record, new: Record) -> bool:
    """Whether the new version can make a difference to whom any record is about. A new balance or status cannot."""
    return _what_links_rest_on(old) != _what_links_rest_on(new)


def _what_links_rest_on(record: Record) -> object:
    if isinstance(record, Account):
        return record.numbers, record.holders, record.bic, record.bank_code
    if isinstance(record, Alert):
        return record.subjects, record.transactions, record.case_kind
    return list(mentions_in(record)), record.direction if isinstance(record, Transaction) else None


def _bank(agents: tuple[Agent, ...], role: str) -> tuple[str, ...]:
    for agent in agents:
        if agent.role == role:
            return tuple(filter(None, (agent.bic, agent.bank_code)))
    return ()
