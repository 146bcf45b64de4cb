"""Signs that two records with one UETR, amount and accounts are two payments all the same."""

import re
from collections.abc import Sequence
from datetime import date

from hub.domain import Transaction

_ENTRY = re.compile(r"camt\.05[234]|mt ?94[02]", re.IGNORECASE)
_KIND = re.compile(r"[a-z]{4}\.[0-9]{3}|mt[0-9]{3}")
_MOST_DAYS_UNDER_WAY = 7
_REFERENCES = ("account_servicer_reference", "detail_servicer_reference")
_NO_REFERENCES = {None, "", "NOTPROVIDED", "NONREF"}


def is_entry(payment: Transaction) -> bool:
    return bool(_ENTRY.match(payment.message_type or ""))


def days_of_return(payment: Transaction) -> list[date]:
    """When money came back, as far as this record shows."""
    if payment.kind in ("return", "reversal"):
        return [payment.occurred_at.date()]
    return [(it.at or payment.occurred_at).date() for it in payment.status_changes if it.status == "returned"]


def are_two(one: Transaction, other: Transaction, returns: Sequence[date]) -> bool:
    days = min(abs((own - theirs).days) for own in _days(one) for theirs in _days(other))
    is_one_kind = _kind(one) == _kind(other)
    if days > _MOST_DAYS_UNDER_WAY:
        return True
    if _end_to_end_ids_differ(one, other) and (is_one_kind or days):
        return True
    if is_entry(one) and is_entry(other):
        if one.direction == other.direction and "pending" not in (one.status, other.status):
            return _are_two_bookings(one, other, days)
    elif is_one_kind:
        first, last = _day(one), _day(other)
        if first != last and _kind(one):
            return True
        if any(day >= min(first, last) for day in returns) and (_kind(one) or first == last):
            return True
    first, last = sorted((_day(one), _day(other)))
    return days > 0 and any(first <= day <= last for day in returns)


def _are_two_bookings(one: Transaction, other: Transaction, days: int) -> bool:
    """On one side of an account. A bank may give an entry other references in MT than in camt."""
    if _kind(one) == _kind(other) and one.source_id != other.source_id and _message(one) == _message(other):
        return True
    ours, theirs = ({str(it.extra.get(name, "")) for name in _REFERENCES} - _NO_REFERENCES for it in (one, other))
    is_one_format = _kind(one)[:2] == _kind(other)[:2]
    return days > 0 or (is_one_format and bool(ours and theirs) and ours.isdisjoint(theirs))


def _end_to_end_ids_differ(one: Transaction, other: Transaction) -> bool:
    ids = {it.references.end_to_end_id for it in (one, other) if it.references} - _NO_REFERENCES
    return len(ids) > 1


def _message(payment: Transaction) -> str | None:
    return payment.references.message_id if payment.references else None


def _kind(payment: Transaction) -> str:
    found = _KIND.match((payment.message_type or "").lower().replace(" ", ""))
    return found[0] if found else ""


def _day(payment: Transaction) -> date:
    return payment.value_date or payment.occurred_at.date()


def _days(payment: Transaction) -> set[date]:
    return {_day(payment), payment.occurred_at.date()}
