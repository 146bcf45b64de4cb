"""The other entries of an account's day, among which an entry is sought when no reference leads to it."""

from collections.abc import Container, Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, chain, islice

from hub.domain import Transaction, normalise_account_number
from hub.imports.entry_likeness import (
    MOST_DAYS_PENDING,
    accounts_agree,
    are_plainly_two,
    bank_reference,
    banks_differ,
    counterparty,
    dates_fit,
    holder,
    is_mt,
    is_statement,
    likeness,
    shared_across_reports,
    shared_with_part,
)
from hub.imports.ledger import EntryIndex
from hub.sdk import EntryKeys, entry_marks

MOST_COMPARED = 200
_MOST_RANKED = 5  # any of them would do, and a thousand salaries may be equal
_MOST_COMBINED = 8
_ACCOUNT_END = 6  # one format may give the IBAN, and the other the domestic number that it ends in


class Days:
    """Each `claimed` holds the ids of the records that earlier rows of the report stand for."""

    def __init__(self, index: EntryIndex) -> None:
        self._index = index

    def keys_to_file(self, new: Transaction, entry: EntryKeys) -> list[str]:
        keys = [*_format_keys(new, entry, is_mt(new)), kind_key(new, _kind(new))]
        if entry.batch:
            keys.append(kind_key(new, "part"))
        if _is_single(new, entry):
            keys.append(day_key(new, "pending" if new.status == "pending" else "notified"))
        return [*keys, day_key(new, "bare")] if _is_bare(new) and not entry.batch else keys

    def load(self, rows: Sequence[tuple[Transaction, EntryKeys]]) -> None:
        """Spares a query for each row."""
        keys: set[str] = set()
        for new, entry in rows:
            keys.update(_format_keys(new, entry, not is_mt(new)), _keys_of_other_kinds(new))
            keys.update([day_key(new, "bare")] if _is_single(new, entry) else ())
        self._index.load(keys)
        self._index.load(
            key
            for new, entry in rows
            if any(map(self._index.under, _format_keys(new, entry, not is_mt(new))))
            for key in _format_keys(new, entry, is_mt(new))
        )
        self._index.load(
            kind_key(new, kind)
            for new, _ in rows
            if any(map(self._index.under, _keys_of_other_kinds(new)))
            for kind in (_kind(new), "part")
        )

    def in_other_report(self, new: Transaction, entry: EntryKeys, claimed: Container[str]) -> Transaction | None:
        found = chain(self._of_other_kinds(new, claimed), self._unpaired(new, new.amount.value, claimed))
        sound = ((shared, held) for held in islice(found, MOST_COMPARED) if (shared := self._shared(held, new, entry)))
        return max(islice(sound, _MOST_RANKED), key=lambda pair: pair[0], default=(0, None))[1]

    def _shared(self, held: Transaction, new: Transaction, entry: EntryKeys) -> int:
        if shared := shared_across_reports(held, new):
            return shared
        shared = shared_with_part(held, new)
        is_one_a_part = shared and bool(entry.batch) != (held.source_id in self._index.under(kind_key(new, "part")))
        return shared if is_one_a_part else 0

    def singles_booked_by(self, whole: Transaction, claimed: Container[str]) -> list[Transaction]:
        """Amounts may add up by chance, so each payment must also have the sum's bank reference or order."""
        if not (_is_bare(whole) and (marks := _marks(whole))):
            return []
        parts = [part for part in self._singles(whole, claimed) if marks & _marks(part)]
        return parts if sum(part.amount.value for part in parts) == whole.amount.value else []

    def doubt(self, new: Transaction, entry: EntryKeys, claimed: Container[str]) -> str | None:
        """The kind of remark that is due, if this entry may count a second time."""
        for value in {new.amount.value, (entry.total or new.amount).value}:
            for place, held in enumerate(self._unpaired(new, value, claimed)):
                is_sighting = held.uetr and held.uetr == new.uetr
                if place == MOST_COMPARED or not (is_sighting or are_plainly_two(held, new)):
                    return "other format"
        for held in islice(self._of_other_kinds(new, claimed), MOST_COMPARED):
            is_referenced = bank_reference(held) and bank_reference(new)
            if likeness(held, new) if is_referenced else not are_plainly_two(held, new):
                return "other report"
        if _is_bare(new) and not entry.batch and _may_add_up(self._singles(new, claimed), new.amount.value):
            return "sum"
        for name in islice(self._index.under(day_key(new, "bare")), MOST_COMPARED) if _is_single(new, entry) else ():
            whole = self._index.held[name]
            if name in claimed or whole.amount.value <= new.amount.value or not has_account_of(whole, new):
                continue
            if _may_add_up(self._singles(whole, ()), whole.amount.value - new.amount.value):
                return "sum"
        return None

    def _unpaired(self, new: Transaction, value: Decimal, claimed: Container[str]) -> Iterator[Transaction]:
        """Those of this amount that have come only in the other format."""
        if not (names := self._index.under(_format_key(new, value, not is_mt(new)))):
            return
        paired = self._index.under(_format_key(new, value, is_mt(new)))
        for name in names:
            if name not in paired and name not in claimed and has_account_of(held := self._index.held[name], new):
                yield held

    def _of_other_kinds(self, new: Transaction, claimed: Container[str]) -> Iterator[Transaction]:
        """Those of this amount and format that this kind of report has not shown yet."""
        for names in filter(None, map(self._index.under, _keys_of_other_kinds(new))):
            paired = self._index.under(kind_key(new, _kind(new)))
            for name in names:
                if name not in paired and name not in claimed and has_account_of(held := self._index.held[name], new):
                    yield held

    def _singles(self, whole: Transaction, claimed: Container[str]) -> Iterator[Transaction]:
        """The smaller payments that were notified on its day, or were pending in the days before."""
        seen = set()
        for name in chain.from_iterable(map(self._index.under, _keys_of_singles(whole))):
            part = self._index.held[name]
            if part.amount.value < whole.amount.value and name not in claimed and name not in seen:
                seen.add(name)
                if dates_fit(part, whole) and has_account_of(part, whole):
                    yield part


def _may_add_up(parts: Iterator[Transaction], total: Decimal) -> bool:
    """Whether some of them do. Among many, some nearly always will."""
    values = (part.amount.value for part in parts if part.amount.value <= total)
    few = list(islice(values, _MOST_COMBINED + 1))
    if len(few) > _MOST_COMBINED:
        return any(so_far >= total for so_far in accumulate(chain(few, values)))
    sums = {Decimal(0)}
    for value in few:
        sums |= {each + value for each in sums if each + value <= total}
    return bool(few) and total in sums


def _is_single(payment: Transaction, entry: EntryKeys) -> bool:
    return not (entry.batch or is_statement(payment))


def _is_bare(payment: Transaction) -> bool:
    """Whether it may be a statement's sum, which names nobody."""
    party = counterparty(payment)
    return is_statement(payment) and not (party.name or party.account_number)


def _marks(payment: Transaction) -> set[tuple[str, str]]:
    order = str(payment.extra.get("payment_information_id", ""))
    found = {"bank": bank_reference(payment), "order": order if entry_marks(order, None) else None}
    return {(kind, mark) for kind, mark in found.items() if mark}


def has_account_of(one: Transaction, other: Transaction) -> bool:
    return bool(accounts_agree(holder(one), holder(other))) and not banks_differ(one, other)


def account_key(payment: Transaction) -> str:
    account = normalise_account_number(holder(payment).account_number or "")[-_ACCOUNT_END:]
    return f"{account} {payment.direction} {payment.amount.currency}"


def day_key(payment: Transaction, what: str, days_before: int = 0) -> str:
    day = (payment.value_date or payment.occurred_at.date()).toordinal() - days_before
    return f"{account_key(payment)} {day} {what}"


def kind_key(payment: Transaction, kind: str) -> str:
    return day_key(payment, f"{kind} {payment.amount.value.normalize():f}")


def _kind(payment: Transaction) -> str:
    return (payment.message_type or "")[:8]


def _keys_of_other_kinds(payment: Transaction) -> list[str]:
    kinds = ("MT940", "MT942") if is_mt(payment) else ("camt.052", "camt.053", "camt.054")
    return [kind_key(payment, kind) for kind in kinds if kind != _kind(payment)]


def _format_key(payment: Transaction, value: Decimal, of_mt: bool) -> str:
    return day_key(payment, f"{'mt' if of_mt else 'camt'} {value.normalize():f}")


def _format_keys(payment: Transaction, entry: EntryKeys, of_mt: bool) -> list[str]:
    """The other format may give a batch as its sum."""
    return [_format_key(payment, each.value, of_mt) for each in (payment.amount, entry.total) if each]


def _keys_of_singles(whole: Transaction) -> list[str]:
    return [day_key(whole, "notified"), *(day_key(whole, "pending", days) for days in range(MOST_DAYS_PENDING + 1))]
