"""A network alert: the graph of a dispersion, and the account and transaction alerts inside it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

from adapters.mastercard_trace import alerts, wire
from adapters.mastercard_trace.identity import AlertKey
from hub.domain import Account, Alert, Money, Network, Subject, Transaction
from hub.sdk import Item, Site, read_each


def read_network(raw: Any, site: Site, *, traced: bool = False, outbound: bool = False) -> Iterator[Item]:
    """The network alert, then its members. One that cannot be read is rejected alone and left out of the graph.

    An `outbound` trace starts from what a mule sent on, so its first payer is a suspect and no victim.
    """
    network = wire.NetworkAlert.model_validate(raw)
    currencies = _stated_currencies(network)
    graph = _Graph(replace(site, currency=min(currencies)) if len(currencies) == 1 else site, currencies)
    label = f"network {network.id!r},"
    members = [
        *read_each(network.transaction_alerts or (), graph.add_payment, f"{label} transaction alert"),
        *read_each(network.account_alerts or (), graph.add_account, f"{label} account alert"),
    ]
    # A trace's `id` is the request's. Its members name the alert under which polling will find the same network.
    alert_id = graph.network_alert_ids.pop() if traced and len(graph.network_alert_ids) == 1 else network.id
    source_id = AlertKey("network", alert_id, network.network_id).source_id
    mules = graph.first_payers(network.source_txn_id) if outbound or graph.is_outbound(network.source_txn_id) else set()
    stated, guessed = graph.stated_victims() - mules, graph.guessed_victims(network.source_txn_id) - mules
    victims = stated | guessed
    accounts = [
        account.model_copy(update={"extra": {**account.extra, "victim": number in victims}})
        if number in victims | mules
        else account
        for number, account in graph.accounts.items()
    ]
    whole = Alert(
        source_id=source_id,
        kind="mule_network",
        title="Dispersion network",
        score=network.mean_mule_score,
        raised_at=site.aware(network.time),
        reasons=alerts.reasons(network, site, currencies),
        subjects=_subjects(network.network_id, own_accounts(accounts, site), (graph.suspects() | mules) - victims),
        network=Network(accounts=tuple(accounts), transactions=tuple(graph.payments.values())),
        extra=alerts.unmapped(network, {"mean_mule_score", "account_alerts", "transaction_alerts"})
        | alerts.guess_in_totals(network, site, currencies),
    )
    is_withdrawn = _is_withdrawn(network, [member for member in members if isinstance(member, Alert)])
    yield alerts.as_retraction(whole) if is_withdrawn else whole
    marks = {number: {"victim_assumed": True} for number in guessed}
    marks |= {number: {"victim": number in stated} for number in stated | mules}
    for member in members:
        if isinstance(member, Alert):
            found = _as_member(member, source_id, marks)
            yield alerts.as_retraction(found) if is_withdrawn and not found.extra.get("traceType") else found
        else:
            yield member


def _is_withdrawn(network: wire.NetworkAlert, members: list[Alert]) -> bool:
    """Without a type of its own, its members say: all of them, or its first payment while none says otherwise."""
    if stated := network.source_txn_type or network.trace_type:
        return wire.is_retraction(stated)
    typed = [member.extra for member in members if member.extra.get("traceType")]
    has_start = any(
        "sourceID" in each and (each.get("generation") == 1 or each.get("txnID", "") == network.source_txn_id)
        for each in typed
    )
    return (has_start or 0 < len(typed) == len(members)) and all(each.get("retraction") for each in typed)


def _stated_currencies(network: wire.NetworkAlert) -> set[str]:
    found = set()
    for raw in network.transaction_alerts or ():
        with suppress(ValueError):  # the member is rejected when its turn comes
            if currency := wire.TransactionAlert.model_validate(raw).currency:
                found.add(Money.from_minor_units(0, currency.upper()).currency)
    return found


def own_accounts(accounts: Iterable[Account], site: Site) -> list[Account]:
    return [account for account in accounts if alerts.is_own(account.bic or account.bank_code, site)]


class _Graph:
    """Grows as members are read. A member is mapped first, so that a bad one leaves no mark."""

    def __init__(self, site: Site, currencies: set[str]) -> None:
        self.site, self.currencies = site, currencies
        self.accounts: dict[str, Account] = {}
        self.payments: dict[str, Transaction] = {}
        self.alerted: set[str] = set()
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
        alert = alerts.account_alert(member, self.site, self.currencies)
        account = alerts.network_account(member.account_id, member.owning_bank_id)
        self._note(member, account.model_copy(update={"name": member.name}))
        self.alerted.add(member.account_id)
        yield alert

    def stated_victims(self) -> set[str]:
        """The payers in generation 1, unless stolen funds had reached them before, from this scheme or another.

        Money that comes back later, as bait or a refund, makes no mule of a victim.
        """
        first = (each for each in self.payments.values() if each.extra.get("generation") == 1)
        payers = {each.debtor.account_number or "" for each in first if not self._passes_on(each)}
        return {number for number in payers if self.accounts[number].extra.get("generation") != 1}

    def guessed_victims(self, source_txn_id: str | None) -> set[str]:
        """A trace gives no generations, so there the traced payment counts as the first."""
        start = self.payments.get(source_txn_id or "")
        if start is None or "generation" in start.extra or self._passes_on(start):
            return set()
        return {
            number for number in self.first_payers(source_txn_id) if "generation" not in self.accounts[number].extra
        }

    def first_payers(self, source_txn_id: str | None) -> set[str]:
        txn_id = source_txn_id or ""
        start = self.payments.get(txn_id) or self.payments.get(txn_id.removeprefix(wire.OUTBOUND))
        return {start.debtor.account_number or ""} if start else set()

    def is_outbound(self, source_txn_id: str | None) -> bool:
        return source_txn_id not in self.payments and (source_txn_id or "").startswith(wire.OUTBOUND)

    def suspects(self) -> set[str]:
        """An account that only pays, in a generation that is not stated, may be the victim and is left out."""
        payments = self.payments.values()
        received = [payment.creditor for payment in payments]
        passed_on = [payment.debtor for payment in payments if payment.extra.get("generation", 1) > 1]
        return self.alerted | {party.account_number for party in (*received, *passed_on) if party.account_number}

    def _passes_on(self, payment: Transaction) -> bool:
        return any(
            other.creditor.account_number == payment.debtor.account_number and other.occurred_at <= payment.occurred_at
            for other in self.payments.values()
            if other is not payment
        )

    def _note(self, member: wire.MemberAlert, account: Account) -> None:
        held = self.accounts.get(account.source_id, account)
        extra = held.extra | member.model_dump(include={"mule_score", "generation"}, exclude_none=True)
        self.accounts[account.source_id] = held.model_copy(
            update={**account.model_dump(exclude_none=True, include={"name", "bic", "bank_code"}), "extra": extra}
        )
        if member.network_alert_id:
            self.network_alert_ids.add(member.network_alert_id)


def _subjects(network_id: str, own: list[Account], suspects: set[str]) -> tuple[Subject, ...]:
    """Unless just one of the institution's accounts is under suspicion, the alert is about the network itself.

    It then has no primary subject, and so gets a case of its own: in one account's case, the verdict on that account
    would label the whole network.
    """
    suspected = [account for account in own if account.source_id in suspects]
    if len(suspected) == 1:
        return (_subject("primary", suspected[0]),)
    named = [_subject("related", account) for account in suspected] or [
        _subject("victim" if account.extra.get("victim") else "counterparty", account) for account in own
    ]
    return (Subject(role="related", name=f"Dispersion network {network_id}"), *named)


def _subject(role: Literal["primary", "related", "counterparty", "victim"], account: Account) -> Subject:
    bank = account.bic or account.bank_code
    return Subject(role=role, account_number=account.account_number, name=account.name or None, bank=bank)


def _as_member(alert: Alert, network: str, marks: Mapping[str, Mapping[str, bool]]) -> Alert:
    """Only the network shows that an account with an alert of its own is the victim's, which must get no label."""
    suspect, subjects = alert.subjects[0], alert.subjects
    mark = marks.get(suspect.account_number or "", {})
    if any(mark.values()):
        subjects = (*subjects, suspect.model_copy(update={"role": "victim"}))
    return alert.model_copy(update={"part_of": network, "subjects": subjects, "extra": {**alert.extra, **mark}})
