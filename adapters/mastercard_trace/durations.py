"""ISO 8601 durations for an analyst to read. Months and years have no fixed length, so no unit is converted."""

import re

_PART = r"(?:([0-9]{1,12}(?:\.[0-9]{1,9})?)%s)?"
_DURATION = re.compile(f"P{_PART * 4}(?:T{_PART * 3})?" % tuple("YMWDHMS"))
_UNITS = ("year", "month", "week", "day", "hour", "minute", "second")


def in_words(duration: str) -> str:
    """Text in any other form is left as it is."""
    found = _DURATION.fullmatch(duration)
    if not (found and any(found.groups())):
        return duration
    parts = [(count, unit) for count, unit in zip(found.groups("0"), _UNITS, strict=True) if float(count)]
    words = [f"{count} {unit}{'' if count == '1' else 's'}" for count, unit in parts]
    return " ".join(words) or "less than a second"
