"""What an adapter had to guess never outlasts what the source states, whichever copy of an alert comes first.

An adapter marks a guess in `extra`. `assumed_currency` holds the code that it gave to a network's payment, or that
ends the text of an alert's reasons. `victim_assumed` says that an alert's own account only seems to be the victim's.
"""

import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any, TypeVar

from hub.domain.alert import Alert, Reason
from hub.domain.base import Record
from hub.domain.money import Money
from hub.domain.transaction import Transaction

R = TypeVar("R", bound=Record)

_CURRENCY, _VICTIM = "assumed_currency", "victim_assumed"


def without_refuted_guesses(alert: Alert, other: Alert) -> Alert:
    """`alert`, with what `other` states in place of each guess."""
    alert = _with_stated_totals(_with_stated_amounts(alert, other), other)
    refuted = _guessed_victims(alert) & _receivers(other)
    return _without_victims(alert, refuted) if refuted else alert


def stated_amounts(alert: Alert) -> dict[str, Money]:
    """By the `source_id` of each payment whose currency is no guess."""
    payments = alert.network.transactions if alert.network else ()
    return {each.source_id: each.amount for each in payments if _CURRENCY not in each.extra}


def in_stated_currency(alert: Alert, stated: Mapping[str, Money]) -> Alert:
    """`stated` are the amounts that any alert of its network states. A source gives minor units, so those are kept."""
    currencies = {amount.currency for amount in stated.values()}
    if not currencies:
        return alert
    if alert.network:
        payments = tuple(_payment_in(each, stated, currencies) for each in alert.network.transactions)
        alert = alert.model_copy(update={"network": alert.network.model_copy(update={"transactions": payments})})
    if isinstance(guess := alert.extra.get(_CURRENCY), str):
        return _unmarked(alert, _CURRENCY, reasons=tuple(_total_in(each, guess, currencies) for each in alert.reasons))
    return alert


def _payment_in(payment: Transaction, stated: Mapping[str, Money], currencies: set[str]) -> Transaction:
    """The currency of the network's other payments is a better guess, and still one."""
    if _CURRENCY not in payment.extra:
        return payment
    if payment.source_id in stated:
        return _unmarked(payment, _CURRENCY, amount=stated[payment.source_id])
    if len(currencies) > 1:
        return payment
    amount = Money.from_minor_units(payment.amount.minor_units(), min(currencies))
    return payment.model_copy(update={"amount": amount, "extra": {**payment.extra, _CURRENCY: amount.currency}})


def _total_in(reason: Reason, guess: str, currencies: set[str]) -> Reason:
    found = re.search(rf"([0-9]+(?:\.[0-9]+)?) {re.escape(guess)}$", reason.text)
    if found is None:
        return reason
    units = Money(value=Decimal(found[1]), currency=guess).minor_units()
    is_mixed = len(currencies) > 1
    total = f"{units} minor units of several currencies" if is_mixed else Money.from_minor_units(units, min(currencies))
    return reason.model_copy(update={"text": f"{reason.text[: found.start()]}{total}"})


def _with_stated_amounts(alert: Alert, other: Alert) -> Alert:
    if not (alert.network and other.network):
        return alert
    stated = stated_amounts(other)
    payments = tuple(
        _unmarked(each, _CURRENCY, amount=stated[each.source_id])
        if _CURRENCY in each.extra and each.source_id in stated
        else each
        for each in alert.network.transactions
    )
    return alert.model_copy(update={"network": alert.network.model_copy(update={"transactions": payments})})


def _with_stated_totals(alert: Alert, other: Alert) -> Alert:
    """A total whose currency was guessed rightly stays, since it may have grown."""
    guess = alert.extra.get(_CURRENCY)
    if not isinstance(guess, str) or _CURRENCY in other.extra:
        return alert
    guessed = {reason.code for reason in alert.reasons if reason.code and reason.text.endswith(guess)}
    stated: dict[str | None, Reason] = {reason.code: reason for reason in other.reasons if reason.code in guessed}
    differing = {code: reason for code, reason in stated.items() if not reason.text.endswith(guess)}
    reasons = tuple(differing.get(reason.code, reason) for reason in alert.reasons)
    return _unmarked(alert, _CURRENCY, reasons=reasons) if stated else alert


def _guessed_victims(alert: Alert) -> set[str | None]:
    """In a network, a victim is stated by a payment of generation 1 that it made."""
    if alert.kind == "mule_network" and alert.network:
        first = {each.debtor.account_number for each in alert.network.transactions if each.extra.get("generation") == 1}
        return {
            each.source_id
            for each in alert.network.accounts
            if each.extra.get("victim") and each.source_id not in first
        }
    is_guess = alert.extra.get(_VICTIM) and not alert.extra.get("victim")
    return {alert.subjects[0].account_number} if is_guess and alert.subjects else set()


def _receivers(alert: Alert) -> set[str | None]:
    """The accounts that stolen funds are known to have reached."""
    if alert.kind == "mule_network" and alert.network:
        return {each.source_id for each in alert.network.accounts if _has_received(each.extra)}
    return {alert.subjects[0].account_number} if alert.subjects and _has_received(alert.extra) else set()


def _has_received(extra: dict[str, Any]) -> bool:
    return extra.get("victim") is False or ("generation" in extra and not extra.get("victim"))


def _without_victims(alert: Alert, numbers: Collection[str | None]) -> Alert:
    subjects = tuple(each for each in alert.subjects if each.role != "victim" or each.account_number not in numbers)
    network = alert.network
    if network:
        accounts = tuple(_unmarked(each, "victim") if each.source_id in numbers else each for each in network.accounts)
        network = network.model_copy(update={"accounts": accounts})
    return _unmarked(alert, _VICTIM, subjects=subjects, network=network)


def _unmarked(record: R, mark: str, **changes: object) -> R:
    extra = {name: value for name, value in record.extra.items() if name != mark}
    return record.model_copy(update={"extra": extra, **changes})
