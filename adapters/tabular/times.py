"""Dates and times as different countries write them.

General date parsers fill in what is missing and swap day and month to make a value fit. This one does neither.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from zoneinfo import ZoneInfo

from adapters.tabular.cells import Number
from adapters.tabular.convention import Ambiguous, Convention
from adapters.tabular.patterns import Misfit, Pattern

_MONTH_NAMES = (
    "january januar januari janvier enero", "february februar februari février febrero",
    "march märz maart mars marzo mrt mrz", "april avril abril", "may mai mei mayo", "june juni juin junio",
    "july juli juillet julio", "august augustus août agosto", "september septembre septiembre",
    "october oktober octobre octubre", "november novembre noviembre", "december dezember décembre diciembre",
)  # fmt: skip
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"
}
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[-+]\d\d:[0-5]\d)?)?", re.ASCII
).fullmatch
_COMPACT = re.compile(r"((?:19|20)\d{6})(?:[t ]?(\d{4}|\d{6})(z|[-+]\d{4})?)?")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NAME = r"(?P<name>[^\W\d]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?:(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r" ?(?P<half>[ap]m)? ?(?P<utc>z|utc|gmt)?(?P<offset>[-+]\d\d(?::?[0-5]\d)?)?)?"
)
_NUMERIC, *_UNMISTAKABLE = (
    re.compile(day + _CLOCK)
    for day in (
        rf"(?P<day>\d\d?)[-/.] ?(?P<month>\d\d?)[-/.] ?{_YEAR}",
        r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?",
        rf"{_WEEKDAY}{_DAY}[-/ ]?{_NAME}[-/, ]{{0,2}}{_YEAR}",
        rf"{_WEEKDAY}{_NAME}[-/ ]{_DAY}[-/, ]{{1,2}}{_YEAR}",
    )
)
_DAY_NUMBER = re.compile(r"\d{1,5}(?:[.,]\d{1,20})?")
_COUNT = re.compile(r"\d{1,19}(?:[.,]\d{1,20})?")
_IN_A_DAY = {"days": 1, "hours": 24, "minutes": 1440, "seconds": 86_400, "milliseconds": 86_400_000}
_ORDER_ADVICE = "--date-order dmy or --date-order mdy"
_MAX_LENGTH = 80

READ_AS_UTC = "a time with no zone was read as UTC: set --timezone"
CLOCK_CHANGE = "a time with no zone falls in a change of the clocks, and was read with the offset before the change"


def days_after(day_zero: date, days: Decimal) -> datetime:
    """To the millisecond, which is as fine as a spreadsheet keeps time."""
    return datetime.combine(day_zero, time()) + timedelta(milliseconds=round(days * 86_400_000))


class Times:
    def __init__(
        self,
        zone: ZoneInfo | None,
        order: str | None,
        all_texts: Callable[[], Iterable[str]],
        unit: str = "days",
        day_zero: date | None = None,
        workbook_day_zero: date | None = None,
    ) -> None:
        self._zone = zone
        self._order = Convention(order, lambda: map(order_shown, all_texts()), _ORDER_ADVICE)
        self._unit = unit
        self._day_zero = day_zero
        self._workbook_day_zero = workbook_day_zero
        self.warnings: list[str] = []
        """About the values read since the caller last emptied it."""

    def moment(self, text: str, pattern: Pattern | None = None) -> datetime:
        if pattern:
            moment = self._by_pattern(text, True, pattern)
        else:
            moment = datetime.fromisoformat(text) if _ISO(text) else self._parse(text, True)
        if moment.tzinfo:
            return moment
        if self._zone is None:
            self.warnings.append(READ_AS_UTC)
        elif _clocks_change(self._zone, moment.toordinal()) and _has_two_offsets(self._zone, moment):
            self.warnings.append(CLOCK_CHANGE)
        return datetime.combine(moment, moment.time(), self._zone or UTC)

    def day(self, text: str, recent: bool, pattern: Pattern | None = None, is_shared: bool = False) -> date:
        """Only a `recent` day has a century that can be taken for granted. A shared pattern may not be meant for it."""
        if pattern is None:
            return self._parse(text, recent).date()
        try:
            moment = self._by_pattern(text, recent, pattern)
        except Misfit as misfit:
            if not is_shared:
                raise
            try:
                return self._parse(text, recent, pattern.order).date()
            except (ValueError, Ambiguous):
                raise ValueError(f"{misfit}: give this column its own under date_formats") from None
        return (moment.astimezone(self._zone) if pattern.is_unix and self._zone and recent else moment).date()

    def _by_pattern(self, text: str, recent: bool, pattern: Pattern) -> datetime:
        try:
            return pattern.read(text, recent, self._zone)
        except Misfit:
            if not _ISO(text):  # a workbook's date cells arrive as ISO text, however they are displayed
                raise
        return datetime.fromisoformat(text)

    def _parse(self, text: str, recent: bool, order: str | None = None) -> datetime:
        if _ISO(text):
            return datetime.fromisoformat(text)
        plain = _plain(text)
        if found := _NUMERIC.fullmatch(plain):
            return _assemble(self._in_order(found.groupdict(), text, order), recent)
        for spelling in _UNMISTAKABLE:
            if found := spelling.fullmatch(plain):
                return _assemble(found.groupdict(), recent)
        if self._unit != "days" and _COUNT.fullmatch(plain):
            return self._counted(Decimal(plain.replace(",", ".")) / _IN_A_DAY[self._unit], False)
        if found := _COMPACT.fullmatch(plain):
            return datetime.fromisoformat(f"{found[1]}T{found[2] or '00'}{found[3] or ''}".upper())
        if _DAY_NUMBER.fullmatch(plain):
            return self._counted(Decimal(plain.replace(",", ".")), isinstance(text, Number))
        if _COUNT.fullmatch(plain) and len(plain) >= 9:
            raise ValueError('looks like a Unix time: set date_format = "unix", or "unix_ms", in a --mapping')
        raise ValueError(
            "not a date that the hub recognises: write it as 2026-03-31, or set date_format in a --mapping"
        )

    def _in_order(self, parts: dict[str, str], text: str, order: str | None) -> dict[str, str]:
        first, second = int(parts["day"]), int(parts["month"])
        order = order or self._order.stated
        if not order and len(parts["year"]) == 2:
            raise Ambiguous(f"{text!r} is ambiguous, since any part could be the year: set {_ORDER_ADVICE}")
        order = order or _order_of(first, second)
        if not order and first != second and 0 < first <= 12 and 0 < second <= 12:
            order = self._order.settle(text)
        return parts | {"day": parts["month"], "month": parts["day"]} if order == "mdy" else parts

    def _counted(self, days: Decimal, is_number_cell: bool) -> datetime:
        # A date cell that lost its format has five digits. A smaller number is more likely a year or a count.
        day_zero = self._day_zero or (self._workbook_day_zero if is_number_cell and days >= 10_000 else None)
        if day_zero is None:
            raise ValueError("a day number, not a date: set day_zero in a --mapping (1899-12-30 for Excel's numbers)")
        if days > 400_000:
            raise ValueError("lies too far from day_zero: check time_unit in the --mapping")
        return days_after(day_zero, days)


@lru_cache(maxsize=4096)
def _clocks_change(zone: ZoneInfo, day: int) -> bool:
    """Spares the rows of all other days the dearer check."""
    start = datetime.fromordinal(day)
    return zone.utcoffset(start) != zone.utcoffset(datetime.combine(start, time.max).replace(fold=1))


def _has_two_offsets(zone: ZoneInfo, moment: datetime) -> bool:
    return zone.utcoffset(moment) != zone.utcoffset(moment.replace(fold=1))


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split()) if len(text) <= _MAX_LENGTH else ""


def _order_of(first: int, second: int) -> str | None:
    if 0 < second <= 12 < first <= 31:
        return "dmy"
    return "mdy" if 0 < first <= 12 < second <= 31 else None


def order_shown(text: str) -> str | None:
    found = _NUMERIC.fullmatch(_plain(text))
    return _order_of(int(found["day"]), int(found["month"])) if found and len(found["year"]) == 4 else None


def _assemble(parts: dict[str, str], recent: bool) -> datetime:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        if not recent:
            raise ValueError("the year needs four digits")
        year += 2000 if year < 69 else 1900  # as POSIX has it
    month = _MONTHS.get(parts["name"]) if "name" in parts else int(parts["month"])
    if month is None:
        raise ValueError("the name of the month is not known")
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        if hour > 12:
            raise ValueError("an hour with AM or PM must be at most 12")
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    clock = f"{hour:02}:{parts['minute'] or '00'}:{parts['second'] or '00'}.{parts['fraction'] or '0'}"
    zone = parts["offset"] or ("Z" if parts["utc"] else "")
    return datetime.combine(date(year, month, int(parts["day"])), time.fromisoformat(clock + zone))
