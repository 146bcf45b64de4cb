"""Ids for the entries of an account, which a bank reports several times and in several formats."""

import re
from datetime import date, timedelta
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

from hub.domain import Money, dump_json, normalise_account_number

_NO_REFERENCE = re.compile(r"[0\W]*[0-9]{0,4}|NOT ?PROVIDED|NO ?N?REF|N/?A|NONE|NULL|UNKNOWN", re.IGNORECASE)


class Interim(NamedTuple):
    """A report made during the day. It may repeat what earlier ones listed, or list only what is new."""

    names: tuple[str, ...]
    """What a later report may know it by. The first is the same in a copy of it, and in no other report."""
    repeats: tuple[str, ...] = ()
    """The names of the reports whose entries it surely lists again."""


class EntryKeys(NamedTuple):
    """By these the hub finds the other reports of a payment. Each is an `entry_id` made with no date."""

    report: object
    """One object for all rows of a statement. No two of them are taken for one payment."""
    own: tuple[str, ...]
    """One for each reference that the payment has, the entry's first."""
    is_unique: bool
    """Whether the entry's reference could not be used again on another day."""
    batch: str | None = None
    """For a part of a batch, the key of the whole entry."""
    total: Money | None = None
    """For a part of a batch, the amount of the whole entry."""
    interim: Interim | None = None
    """For an entry of such a report that nothing but its content tells from an equal payment."""


def entry_marks(reference: str | None, value_date: date | None) -> tuple[str, ...]:
    """The marks that a bank's reference gives. None for a placeholder, or a small number that may only count lines.

    Banks reuse references, so the date counts too. It may move when a pending entry is booked, though, and so is left
    out where the reference has a date of that week in it.
    """
    if not reference or _NO_REFERENCE.fullmatch(reference):
        return ()
    if value_date is None or any(day in reference for day in _days_around(value_date)):
        return (reference,)
    return (reference, value_date.isoformat())


def entry_id(account: str, is_credit: bool, amount: Money, *marks: object) -> str:
    """`marks` tell the entry from others of its amount: `entry_marks`, or else its UETR, or else its content."""
    content = dump_json([normalise_account_number(account), is_credit, str(amount), *marks])
    return f"entry:{blake2b(content, digest_size=12).hexdigest()}"


@lru_cache(maxsize=1024)
def _days_around(day: date) -> tuple[str, ...]:
    if not date.min.year < day.year < date.max.year:
        return ()
    return tuple(f"{day + timedelta(days):%y%m%d}" for days in range(-6, 7))
