"""Amounts, dates and references."""

import re
from datetime import date
from decimal import Decimal

from hub.domain import Money, describe

# A point is out of the standard but plain enough, unless three digits follow it: then it may mark thousands.
NUMBER = r"[0-9]+(?:,[0-9]*|\.[0-9]{0,2})?"
_AMOUNT = re.compile(rf"([A-Za-z]{{3}}) *({NUMBER})")
_DATE = re.compile(r"[0-9]{6}")
_FIRST_YEAR = 1980


def money(written: str, tag: str) -> Money:
    found = _AMOUNT.fullmatch(written)
    if not found:
        raise ValueError(f"field {tag} has no currency and amount written like EUR1234,50")
    try:
        return Money(value=Decimal(found[2].replace(",", ".")), currency=found[1].upper())
    except ValueError as error:
        raise ValueError(f"field {tag}: {describe(error)}") from None


def date_of(written: str) -> date | None:
    """The date that the text starts with, as YYMMDD."""
    if not _DATE.match(written):
        return None
    try:
        return date(_FIRST_YEAR + (int(written[:2]) - _FIRST_YEAR) % 100, int(written[2:4]), int(written[4:6]))
    except ValueError:
        return None


def reference(written: str | None) -> str | None:
    return written if written and written.upper() not in ("NONREF", "NOTPROVIDED") else None
