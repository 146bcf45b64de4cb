"""A case's payments as text: how many there are and what they come to, and each of them, the largest first."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import MAX_PREC, Context, Decimal

from adapters.oracle_ihub.parties import described
from adapters.oracle_ihub.text import clipped, counted
from hub.domain import Agent, Alert, Party, Transaction, looks_like_iban, normalise_account_number
from hub.sdk import Dossier

_NOT_PAID = ("rejected", "cancelled", "returned")
_MOST_CURRENCIES = 10
_LONGEST_REMITTANCE = 140
_EXACT = Context(prec=MAX_PREC)


@dataclass(frozen=True)
class Payments:
    held: Sequence[Transaction]
    """The largest first."""
    absent: Sequence[str]
    dossier: Dossier

    @classmethod
    def of(cls, alerts: Iterable[Alert], dossier: Dossier) -> "Payments":
        """A payment that several alerts name counts once."""
        ids = dict.fromkeys(source_id for alert in alerts for source_id in alert.transactions)
        found = {stored.id: stored.record for stored in filter(None, map(dossier.transactions.get, ids))}
        held = sorted(found.values(), key=lambda payment: _size(payment, dossier.site.currency), reverse=True)
        return cls(held, [source_id for source_id in ids if source_id not in dossier.transactions], dossier)

    def summary(self) -> str:
        parts = [counted(len(self.held) + len(self.absent), "payment")]
        if self.held:
            parts.append(f"total {_totals(self.held)}")
        for status in _NOT_PAID:
            if some := [payment for payment in self.held if payment.status == status]:
                parts.append(f"of which {len(some)} {status} for {_totals(some)}")
        if self.absent:
            parts.append(f"{len(self.absent)} not yet received by the hub")
        return ", ".join(parts)

    def lines(self) -> list[str]:
        absent = [f"Payment {source_id}: not yet received by the hub" for source_id in self.absent]
        return [*map(self._line, self.held), *absent]

    def _line(self, payment: Transaction) -> str:
        day = payment.occurred_at.astimezone(self.dossier.site.timezone).date()
        base = payment.base_amount
        amount = f"{payment.amount} ({base})" if base and base.currency != payment.amount.currency else payment.amount
        remarks = [payment.status, None if payment.kind == "transfer" else payment.kind]
        facts = [
            " ".join([str(amount), *(f"[{each.replace('_', ' ')}]" for each in remarks if each), f"on {day}"]),
            f"from {self._side(payment.debtor, payment.agent('debtor_agent'))}",
            f"to {self._side(payment.creditor, payment.agent('creditor_agent'))}",
        ]
        remittance = f"; remittance: {clipped(payment.remittance, _LONGEST_REMITTANCE)}" if payment.remittance else ""
        return f"Payment {payment.source_id}: {' '.join(facts)}{remittance}"

    def _side(self, party: Party, agent: Agent | None) -> str:
        stored = self.dossier.actor_of(party)
        actor = stored.record if stored else None
        home = party.country or (party.address and party.address.country) or (actor and actor.country)
        bank = _bank_country(party, agent)
        named = party if party.name or not actor else party.model_copy(update={"name": actor.full_name})
        return described(named, f"based in {home}" if home else None, f"bank in {bank}" if bank else None)


def _size(payment: Transaction, currency: str) -> Decimal:
    """The hub has no rates, so a foreign payment without a base amount is ranked by its face value."""
    amounts = (payment.amount, payment.base_amount, payment.instructed_amount)
    return next((each for each in amounts if each and each.currency == currency), payment.amount).value


def _totals(payments: Iterable[Transaction]) -> str:
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for payment in payments:
        sums[payment.amount.currency] = _EXACT.add(sums[payment.amount.currency], payment.amount.value)
    totals = [f"{value:f} {currency}" for currency, value in sums.items()]
    if len(totals) > _MOST_CURRENCIES + 1:
        totals[_MOST_CURRENCIES:] = [f"{len(totals) - _MOST_CURRENCIES} more currencies"]
    return " + ".join(totals)


def _bank_country(party: Party, agent: Agent | None) -> str | None:
    if agent and agent.address and agent.address.country:
        return agent.address.country
    if agent and agent.bic and len(agent.bic) >= 8:
        return agent.bic[4:6].upper()
    number = normalise_account_number(party.account_number or "")
    return number[:2] if looks_like_iban(number) else None
