"""A network alert: the graph of a dispersion, and the account and transaction alerts inside it."""

from collections.abc import Iterable, Iterator
from typing import Any

from adapters.mastercard_trace import alerts, wire
from adapters.mastercard_trace.identity import AlertKey
from hub.domain import Account, Alert, Network, Subject, Transaction
from hub.sdk import Item, Site, read_each


def read_network(raw: Any, site: Site, *, traced: bool = False) -> Iterator[Item]:
    """The network alert, then its members. One that cannot be read is rejected alone and left out of the graph."""
    network, graph = wire.NetworkAlert.model_validate(raw), _Graph(site)
    label = f"network {network.id!r},"
    members = [
        *read_each(network.transaction_alerts or (), graph.add_payment, f"{label} transaction alert"),
        *read_each(network.account_alerts or (), graph.add_account, f"{label} account alert"),
    ]
    # A trace's `id` is the request's. Its members name the alert under which polling will find the same network.
    alert_id = graph.network_alert_ids.pop() if traced and len(graph.network_alert_ids) == 1 else network.id
    source_id = AlertKey("network", alert_id, network.network_id).source_id
    victims = graph.victims(network.source_txn_id)
    accounts = [
        account.model_copy(update={"extra": {**account.extra, "victim": True}}) if number in victims else account
        for number, account in graph.accounts.items()
    ]
    yield Alert(
        source_id=source_id,
        kind="mule_network",
        title="Dispersion network",
        score=network.mean_mule_score,
        raised_at=site.aware(network.time),
        reasons=alerts.reasons(network, site),
        subjects=_subjects(accounts, site),
        network=Network(accounts=tuple(accounts), transactions=tuple(graph.payments.values())),
        extra=alerts.unmapped(network, {"mean_mule_score", "account_alerts", "transaction_alerts"}),
    )
    for member in members:
        yield _as_member(member, source_id, victims) if isinstance(member, Alert) else member


def own_accounts(accounts: Iterable[Account], site: Site) -> list[Account]:
    return [account for account in accounts if alerts.is_own(account.bic or account.bank_code, site)]


class _Graph:
    """Grows as members are read. A member is mapped first, so that a bad one leaves no mark."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.accounts: dict[str, Account] = {}
        self.payments: dict[str, Transaction] = {}
        self.network_alert_ids: set[str] = set()

    def add_payment(self, raw: Any) -> Iterator[Alert]:
        member = wire.TransactionAlert.model_validate(raw)
        alert = alerts.transaction_alert(member, self.site)
        assert alert.network
        for account in alert.network.accounts:
            self.accounts.setdefault(account.source_id, account)
        self.payments.update((payment.source_id, payment) for payment in alert.network.transactions)
        self._note(member, self.accounts[member.dest_id])
        yield alert

    def add_account(self, raw: Any) -> Iterator[Alert]:
        member = wire.AccountAlert.model_validate(raw)
        alert = alerts.account_alert(member, self.site)
        account = alerts.network_account(member.account_id, member.owning_bank_id)
        self._note(member, account.model_copy(update={"name": member.name}))
        yield alert

    def victims(self, source_txn_id: str | None) -> set[str]:
        """The payers of the first payments, unless they received stolen funds too. A trace gives no generations."""
        payers = {
            payment.debtor.account_number
            for payment in self.payments.values()
            if payment.extra.get("generation", 1 if payment.source_id == source_txn_id else None) == 1
        }
        return {number for number, held in self.accounts.items() if number in payers and "generation" not in held.extra}

    def _note(self, member: wire.MemberAlert, account: Account) -> None:
        held = self.accounts.get(account.source_id, account)
        extra = held.extra | member.model_dump(include={"mule_score", "generation"}, exclude_none=True)
        self.accounts[account.source_id] = held.model_copy(
            update={**account.model_dump(exclude_none=True, include={"name", "bic", "bank_code"}), "extra": extra}
        )
        if member.network_alert_id:
            self.network_alert_ids.add(member.network_alert_id)


def _subjects(accounts: list[Account], site: Site) -> tuple[Subject, ...]:
    """With several of the institution's accounts under suspicion, the network is about no single customer."""
    suspects = [account for account in own_accounts(accounts, site) if not account.extra.get("victim")]
    if len(suspects) != 1:
        return ()
    [only] = suspects
    return (Subject(account_number=only.account_number, name=only.name or None, bank=only.bic or only.bank_code),)


def _as_member(alert: Alert, network: str, victims: set[str]) -> Alert:
    """Only the network shows that an account with an alert of its own is the victim's, which must get no label."""
    suspect, subjects = alert.subjects[0], alert.subjects
    if suspect.account_number in victims:
        subjects = (*subjects, suspect.model_copy(update={"role": "victim"}))
    return alert.model_copy(update={"part_of": network, "subjects": subjects})
