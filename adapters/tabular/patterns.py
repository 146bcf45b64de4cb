"""A mapping's date format. `strptime` alone guesses centuries, makes up for missing zeros and drops zones."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache
from zoneinfo import ZoneInfo

_UNIX_DIGITS = {"%s": None, "unix": 0, "unix_ms": 3, "unix_us": 6, "unix_ns": 9}
_UNIX_NUMBER = re.compile(r"-?\d{1,19}(?:\.\d{1,9})?", re.ASCII)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_WIDTHS = {"%Y": 4, "%j": 3, **dict.fromkeys(["%y", "%m", "%d", "%H", "%I", "%M", "%S"], 2)}
_PARTS = re.compile(r"%:?.|\s+|.", re.DOTALL)
_WORDS = {
    "%f": r"\d{1,6}",
    "%p": r"(?P<half>[ap]m)",
    "%Z": r"(?P<zone>[a-z][a-z_/]*(?:[-+]\d\d?(?::?\d\d)?)?)",
    "%%": "%",
}
_UTC_IN_PATTERN = re.compile(r"(?<!%)(?:Z|UTC|GMT)\)?$")
_OFFSET = re.compile(r"(?:UTC|GMT)([-+])(\d\d?):?(\d\d)?")
# CST, IST, BST and the like stand for several zones. They are read only where --timezone uses them.
_HOURS = {
    "UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3,
    "EST": -5, "EDT": -4, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9, "HKT": 8, "SGT": 8,
}  # fmt: skip


class Misfit(ValueError):
    """The text has another shape than the pattern."""


class Pattern:
    def __init__(self, text: str) -> None:
        """Raises `ValueError` for a pattern that can give no whole date."""
        self.text = text
        parts = _PARTS.findall(text)
        self._codes = codes = [part for part in parts if part.startswith("%")]
        self._is_utc = _UTC_IN_PATTERN.search(text) is not None
        self._for_strptime = "".join(part for part in parts if part != "%Z")
        self.order = {"%d%m": "dmy", "%m%d": "mdy"}.get("".join(codes[:2]))
        self.is_unix = text in _UNIX_DIGITS
        if self.is_unix:
            return
        has = set(codes).intersection
        has_day = has(["%j", "%U", "%W", "%V"]) or (has(["%d"]) and has(["%m", "%b", "%B"]))
        if not (has(["%c", "%x"]) or (has_day and has(["%Y", "%y", "%G"]))):
            raise ValueError("needs a year, a month and a day, such as %d.%m.%Y, or is unix or unix_ms")
        if has(["%I"]) and not has(["%p"]):
            raise ValueError("%I needs %p, or the afternoon is read as the morning: use %H for a 24-hour clock")
        try:
            self._shape = re.compile("".join(_shape_of(parts, at) for at in range(len(parts))), re.IGNORECASE)
            datetime.strptime("", self._for_strptime)  # noqa: DTZ007
        except (re.error, ValueError) as error:
            if not str(error).startswith("time data"):
                raise ValueError("has a code that strptime does not know, or has one twice") from None

    def read(self, text: str, recent: bool, zone: ZoneInfo | None) -> datetime:
        if self.is_unix:
            return self._unix(text, recent)
        found = self._shape.fullmatch(text)
        if found is None:
            raise self._misfit()
        named = found.groupdict()
        if "zone" in named:
            text = text[: found.start("zone")] + text[found.end("zone") :]
        try:
            moment = datetime.strptime(text, self._for_strptime)  # noqa: DTZ007
        except ValueError:
            raise self._misfit() from None
        if not recent and ("%y" in self._codes or "%x" in self._codes):
            raise ValueError("the year needs four digits")
        if "half" in named and "%H" in self._codes and moment.hour <= 12:
            moment = moment.replace(hour=moment.hour % 12 + (12 if named["half"].lower() == "pm" else 0))
        if moment.tzinfo is None and "zone" in named:
            return moment.replace(tzinfo=_zone(named["zone"], moment, zone))
        return moment.replace(tzinfo=UTC) if self._is_utc and moment.tzinfo is None else moment

    def _unix(self, text: str, recent: bool) -> datetime:
        if not _UNIX_NUMBER.fullmatch(text):
            raise self._misfit()
        number, digits = Decimal(text), _UNIX_DIGITS[self.text]
        if digits is None:  # from 1973 to 5138, the units differ in their number of digits
            digits = max(0, (number.adjusted() - 8) // 3 * 3) if recent else 0
        seconds = number.scaleb(-digits)
        if not (10**8 if recent else -(10**10)) <= seconds < 10**10:
            raise ValueError(f"is no plausible time as {self.text}: the formats are unix, unix_ms, unix_us and unix_ns")
        return _EPOCH + timedelta(microseconds=int(seconds.scaleb(6)))

    def _misfit(self) -> Misfit:
        return Misfit(f"does not fit the mapping's date_format {self.text!r}")


compiled = lru_cache(maxsize=64)(Pattern)


def _shape_of(parts: list[str], at: int) -> str:
    part = parts[at]
    if part in _WIDTHS:
        # Only a separator shows where a number without its leading zero ends.
        touches = any(
            other in _WIDTHS or other == "%f" for other in parts[max(at - 1, 0) : at] + parts[at + 1 : at + 2]
        )
        return rf"\d{{{_WIDTHS[part]}}}" if touches else rf" ?\d{{1,{_WIDTHS[part]}}}"
    if part.isspace():
        return r"\s+"
    return _WORDS.get(part, ".{1,40}?") if part.startswith("%") else re.escape(part)


def _zone(name: str, moment: datetime, stated: ZoneInfo | None) -> tzinfo:
    upper = name.upper()
    for fold in (0, 1) if stated and upper not in ("UTC", "GMT") else ():
        local = moment.replace(tzinfo=stated, fold=fold)
        if local.tzname() == upper:
            return timezone(local.utcoffset() or timedelta())
    if upper in _HOURS:
        return timezone(timedelta(hours=_HOURS[upper]))
    if found := _OFFSET.fullmatch(upper):
        return timezone(int(found[1] + "1") * timedelta(hours=int(found[2]), minutes=int(found[3] or 0)))
    try:
        if "/" in name:
            return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        pass
    raise ValueError("the zone's name is unknown or stands for several zones: set --timezone to the one that uses it")
