"""The entries that have an entry's bank reference and another amount, as a card payment has once it is booked."""

from collections.abc import Container, Iterable
from decimal import Decimal
from itertools import chain, islice

from hub.domain import Transaction
from hub.imports.entry_days import MOST_COMPARED, account_key, day_key, has_account_of
from hub.imports.entry_likeness import MOST_DAYS_PENDING, bank_reference, dates_fit, likeness
from hub.imports.ledger import EntryIndex
from hub.sdk import EntryKeys

_LEAST_SHARE = Decimal("0.75")


def amount_keys_to_file(new: Transaction, entry: EntryKeys) -> list[str]:
    if entry.batch or not (reference := bank_reference(new)):
        return []
    return [_pending_key(new, reference) if new.status == "pending" else day_key(new, f"booked {reference}")]


def amount_keys_to_seek(new: Transaction, entry: EntryKeys) -> list[str]:
    if entry.batch or not (reference := bank_reference(new)):
        return []
    if new.status != "pending":
        return [_pending_key(new, reference)]
    return [day_key(new, f"booked {reference}", days) for days in range(-MOST_DAYS_PENDING, MOST_DAYS_PENDING + 1)]


def of_other_amount(
    index: EntryIndex, new: Transaction, entry: EntryKeys, claimed: Container[str]
) -> list[Transaction]:
    """The pending entries that this one may book, or the booked ones that may have been this pending one."""
    names = islice(chain.from_iterable(map(index.under, amount_keys_to_seek(new, entry))), MOST_COMPARED)
    return [
        held
        for held in (index.held[name] for name in names if name not in claimed)
        if held.amount != new.amount and (held.status == "pending") != (new.status == "pending")
        if dates_fit(held, new) and has_account_of(held, new) and likeness(held, new) is not None
    ]


def surely_same(found: Iterable[Transaction], new: Transaction) -> Transaction | None:
    """A fee may be booked under its payment's reference, so the two must be close and share more than that."""
    for held in found:
        low, high = sorted((held.amount.value, new.amount.value))
        if low >= high * _LEAST_SHARE and likeness(held, new):
            return held
    return None


def _pending_key(payment: Transaction, reference: str) -> str:
    return f"{account_key(payment)} pending as {reference}"
