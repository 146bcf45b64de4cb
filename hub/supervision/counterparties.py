"""Whom a confirmed alert concerns at other institutions, and the warning that each gets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

from hub.config.owners import Owners
from hub.config.routes import Share
from hub.domain import Agent, Alert, AlertKind, Subject, Transaction, Verdict, normalise_account_number
from hub.domain.identity import derived_id
from hub.records.resolver import Resolver
from hub.sdk import Stored

TITLE = "Another institution confirmed a fraud that involves this account"
SHARED_KINDS: dict[str | None, AlertKind] = {"mule": "mule", "scam": "scam"}
"""The typologies that are shared, and the kind of alert that each gives."""


@dataclass(frozen=True)
class Payment:
    transaction: Transaction
    customer_account: str | None
    """The sender's side of it."""
    direction: Literal["inbound", "outbound"]
    """As the recipient sees it. An account that paid a mule is more likely a victim than one that the mule paid."""

    @property
    def digest(self) -> str:
        """The same for a payment that two sources have each given an id of their own."""
        paid = self.transaction
        return derived_id(paid.occurred_at.astimezone(UTC).isoformat(), str(paid.amount))

    def facts(self) -> dict[str, Any]:
        paid = self.transaction
        return {
            "customer_account": self.customer_account,
            "direction": self.direction,
            "amount": paid.amount.model_dump(),
            "occurred_at": paid.occurred_at.isoformat(),
            "uetr": paid.uetr,
            "end_to_end_id": paid.references and paid.references.end_to_end_id,
        }


@dataclass
class Counterparty:
    institution: str
    account_number: str
    is_victim: bool = False
    alert_ids: set[str] = field(default_factory=set)
    payments: dict[str, Payment] = field(default_factory=dict)
    """By digest."""


def counterparties(alerts: Iterable[Stored[Alert]], resolver: Resolver, owners: Owners) -> list[Counterparty]:
    """One for each account at another institution, however many of the alerts name it."""
    found: dict[tuple[str, str], Counterparty] = {}
    for held in alerts:
        victims = _victims(held.record)
        payments = [payment.stored.record for payment in resolver.resolve(held).payments if payment.stored]
        for bank, written, payment in _accounts_named(held.record, payments):
            number = normalise_account_number(written or "")
            owner = owners.of(bank, number)
            if written and number and owner and owner != held.institution:
                other = found.setdefault((owner, number), Counterparty(owner, written))
                other.is_victim |= number in victims
                other.alert_ids.add(held.id)
                if payment:
                    other.payments.setdefault(payment.digest, payment)
    return list(found.values())


def warning(source_id: str, sender: str, other: Counterparty, verdict: Verdict, share: Share, now: datetime) -> Alert:
    """Written afresh from the named fields. Nothing of the sender's alert is copied, so nothing can slip through."""

    def named(facts: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in facts.items() if name in share.fields and value}

    decided_at = verdict.decided_at and verdict.decided_at.isoformat()
    extra = named({"institution": sender, "typology": verdict.typology, "decided_at": decided_at})
    if payments := [facts for payment in other.payments.values() if (facts := named(payment.facts()))]:
        extra["payments"] = payments
    subjects = [Subject(account_number=other.account_number)]
    if other.is_victim:  # or the warning would put a victim under suspicion
        subjects.append(Subject(role="victim", account_number=other.account_number))
    kind = SHARED_KINDS.get(extra.get("typology"), "fraud")
    return Alert(source_id=source_id, kind=kind, title=TITLE, raised_at=now, subjects=tuple(subjects), extra=extra)


def _accounts_named(
    alert: Alert, payments: Iterable[Transaction]
) -> Iterator[tuple[str | None, str | None, Payment | None]]:
    """Each account's bank and number, and the payment in which it is named."""
    for subject in alert.subjects:
        if subject.role in ("counterparty", "victim"):
            yield subject.bank, subject.account_number, None
    for paid in (*payments, *_own_network_payments(alert)):
        debtor, creditor = paid.debtor.account_number, paid.creditor.account_number
        yield _bank(paid.agent("debtor_agent")), debtor, Payment(paid, creditor, "outbound")
        yield _bank(paid.agent("creditor_agent")), creditor, Payment(paid, debtor, "inbound")


def _own_network_payments(alert: Alert) -> list[Transaction]:
    """The verdict is on the institution's customer, and says nothing of payments further down the network."""
    if alert.network is None or alert.primary_subject is None or alert.primary_subject.account_number is None:
        return []
    own = alert.primary_subject.account_number
    return [it for it in alert.network.transactions if own in (it.debtor.account_number, it.creditor.account_number)]


def _victims(alert: Alert) -> set[str]:
    numbers = [subject.account_number or "" for subject in alert.subjects if subject.role == "victim"]
    if alert.network:
        numbers += [account.source_id for account in alert.network.accounts if account.extra.get("victim")]
    return set(map(normalise_account_number, numbers))


def _bank(agent: Agent | None) -> str | None:
    return agent.bic or agent.bank_code if agent else None
