"""How a column writes its dates and numbers."""

import re
from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from adapters.tabular.cells import Cells
from adapters.tabular.currencies import meanings
from adapters.tabular.numbers import Numbers
from adapters.tabular.patterns import compiled
from adapters.tabular.times import Times

_DAYS = ("%Y-%m-%d", "%d-%m-%Y", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d%m%Y", "%d.%m.%y", "%d-%m-%y")
_CLOCKS = ("", " %H.%M", " %H.%M.%S", "-%H.%M.%S", "-%H.%M.%S.%f", " %H%M%S", " %H:%M:%S", " %H:%M", " %H:%M:%S %Z")
_PATTERNS = [*(day + clock for day in _DAYS for clock in _CLOCKS), "%y%m%d", "%d%m%y", "unix", "unix_ms", "unix_us"]
_TRIED = 300


class Dates(NamedTuple):
    orders: dict[str, int]
    """Each order of day and month that reads the column, with the days from its first date to its last."""
    pattern: str | None = None


def mostly(texts: Cells, fits: Callable[[str], object]) -> bool:
    """A footer or a damaged row does not change what a column is."""
    return bool(texts) and sum(bool(fits(text)) for text in texts[:_TRIED]) >= 0.75 * len(texts[:_TRIED])


def dates_in(texts: Cells) -> Dates | None:
    texts = list(dict.fromkeys(texts))
    if not mostly(texts, re.compile(r"\d").search):
        return None
    read = {order: _days(texts, order, None) for order in ("dmy", "mdy")}
    if (most := max(map(len, read.values()))) >= 0.6 * len(texts):
        return Dates({order: (max(days) - min(days)).days for order, days in read.items() if len(days) == most})
    some = texts[:30]
    pattern = next((each for each in _PATTERNS if len(_days(some, "dmy", each)) >= 0.75 * len(some)), None)
    return Dates({}, pattern) if pattern else None


def needs_an_order(texts: Cells) -> bool:
    return any(re.match(r"\d\d?[-/.] ?\d\d?[-/.]", text) for text in texts)


def is_amount(text: str) -> bool:
    for mark in ".,":
        try:
            unit = Numbers(mark, list).amount(text)[1]
        except ValueError:
            continue
        return not unit or bool(meanings(unit))
    return False


def _days(texts: Cells, order: str, pattern: str | None) -> list[date]:
    times, days = Times(None, order, list, workbook_day_zero=date(1899, 12, 30)), []
    for text in texts:
        try:
            day = times.moment(text, compiled(pattern) if pattern else None).date()
        except (ValueError, ArithmeticError):
            continue
        if (1990 if pattern and not pattern.startswith(("%d.", "%d-", "%d/")) else 1900) <= day.year < 2070:
            days.append(day)
    return days
