"""Cutting an alert of a shared connection into each institution's part. Nothing here touches the database."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from hub.config.owners import Owners
from hub.domain import Account, Alert, Network, Reason, Subject, normalise_account_number

_PARENT = "parentalertid"
_HAS_PARENT = "Raised by feedback on an earlier alert"


@dataclass(frozen=True)
class Claims:
    """Ownership that no bank code shows: a supervisor's word, or where earlier copies of the alert went."""

    alert: str | None = None
    accounts: Mapping[str, str] = field(default_factory=dict)
    """For a network: the institution of each account, by its `source_id`."""


@dataclass(frozen=True)
class Split:
    parts: dict[str, Alert]
    """By institution."""
    is_whole: bool
    """Whether nothing is left without an owner."""


def is_network(alert: Alert) -> bool:
    """A network is about many institutions' accounts. Any other alert is about one, though it may show a payment."""
    return alert.kind == "mule_network" and bool(accounts_in(alert))


def accounts_in(alert: Alert) -> tuple[Account, ...]:
    return alert.network.accounts if alert.network else ()


def suspects_in(network: Network) -> set[str]:
    """An account that only pays, and that has no score of its own, may be a victim whom the source did not mark."""
    paid = {payment.creditor.account_number for payment in network.transactions}
    return {
        account.source_id
        for account in network.accounts
        if (account.source_id in paid or "mule_score" in account.extra) and not account.extra.get("victim")
    }


def split(alert: Alert, owners: Owners, claims: Claims) -> Split:
    held_at = {
        account.source_id: owners.of(account.bic or account.bank_code, account.source_id)
        or claims.accounts.get(account.source_id)
        for account in accounts_in(alert)
    }
    if is_network(alert):
        own = {name: {number for number in held_at if held_at[number] == name} for name in held_at.values() if name}
        return Split({name: _network_part(alert, own[name]) for name in own}, is_whole=all(held_at.values()))
    primary = alert.primary_subject
    owner = (primary and owners.of(primary.bank, primary.account_number)) or claims.alert
    if owner is None:
        return Split({}, is_whole=False)
    numbers = {number for number in held_at if held_at[number] == owner or (primary and _names(primary, [number]))}
    return Split({owner: _owners_part(alert, owner, numbers, owners)}, is_whole=True)


def _network_part(alert: Alert, numbers: set[str]) -> Alert:
    """Built from named fields, since titles, reasons and `extra` describe the whole network."""
    network = _cut(alert, numbers)
    victims = {account.source_id for account in network.accounts if account.extra.get("victim")}
    suspects = suspects_in(network)
    # With several of its accounts under suspicion, the part is about no single customer.
    roles: dict[str | None, Any] = dict.fromkeys(suspects, "primary" if len(suspects) == 1 else "related")
    roles.update(dict.fromkeys(victims, "victim"))
    subjects = [
        Subject(
            role=roles.get(account.source_id, "counterparty"),
            account_number=account.source_id,
            name=account.name,
            bank=account.bic or account.bank_code,
        )
        for account in network.accounts
    ]
    kept = alert.model_dump(include={"source_id", "source_updated_at", "kind", "score", "raised_at", "part_of"})
    return Alert(**kept, subjects=tuple(subjects), network=network)


def _owners_part(alert: Alert, owner: str, numbers: set[str], owners: Owners) -> Alert:
    """Another institution's customer stays in it only as the other side of a payment, which the owner has seen."""
    network = _cut(alert, numbers) if alert.network else None
    payments = network.transactions if network else ()
    parties = [party.account_number or "" for payment in payments for party in (payment.debtor, payment.creditor)]
    subjects = []
    for subject in alert.subjects:
        if owners.of(subject.bank, subject.account_number) in (owner, None):
            subjects.append(subject)
        elif _names(subject, parties):
            other_side = Subject(role="counterparty", account_number=subject.account_number, bank=subject.bank)
            subjects.append(
                other_side.model_copy(update={"role": "victim"}) if subject.role == "victim" else other_side
            )
    return _without_parent(alert).model_copy(update={"subjects": tuple(subjects), "network": network})


def _without_parent(alert: Alert) -> Alert:
    """The alert whose verdict led to this one is mostly another institution's, and so is its id."""
    reasons = tuple(
        Reason(text=_HAS_PARENT, code=each.code) if _is_parent(each.code) else each for each in alert.reasons
    )
    extra = {name: value for name, value in alert.extra.items() if not _is_parent(name)}
    return alert.model_copy(update={"reasons": reasons, "extra": extra})


def _is_parent(name: str | None) -> bool:
    return (name or "").replace("_", "").lower() == _PARENT


def _cut(alert: Alert, numbers: set[str]) -> Network:
    assert alert.network
    return Network(
        accounts=tuple(account for account in alert.network.accounts if account.source_id in numbers),
        transactions=tuple(
            payment
            for payment in alert.network.transactions
            if {payment.debtor.account_number, payment.creditor.account_number} & numbers
        ),
    )


def _names(subject: Subject, numbers: Collection[str]) -> bool:
    number = subject.account_number
    return number is not None and normalise_account_number(number) in map(normalise_account_number, numbers)
