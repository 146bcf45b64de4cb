"""Files that must come by a time of day."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from adapters.drop.names import key_of
from adapters.drop.settings import WEEKDAYS, Rule
from hub.sdk import Finding

PREFIX = "expected/"

_DAY = timedelta(days=1)
_DAYS_KEPT = 31


class Days(BaseModel):
    came: list[date] = []
    missing: list[date] = []
    """Those with a finding."""
    next: date | None = None
    """The first that has not been judged."""


class Expectation:
    def __init__(self, rule: Rule, zone: ZoneInfo, remembered: dict[str, object]) -> None:
        assert rule.expected_by is not None
        self._rule, self._by, self._zone = rule, rule.expected_by, zone
        self.key = PREFIX + key_of(rule.pattern)
        self.days = Days.model_validate(remembered.get(self.key, {}))

    def _is_expected(self, day: date) -> bool:
        return WEEKDAYS[day.weekday()] in self._rule.expected_days and day not in self._rule.holidays

    def with_arrival(self, at: float) -> Days:
        """A file counts for the last expected day whose time for files has begun."""
        moment, opens = datetime.fromtimestamp(at, self._zone), self._rule.expected_from
        day = moment.date() - _DAY * (moment.time() < opens) + _DAY * (opens > self._by)
        owed = [each for back in range(_DAYS_KEPT) if self._is_expected(each := day - back * _DAY)][:1]
        return self.days.model_copy(update={"came": sorted({*self.days.came, *owed})[-_DAYS_KEPT:]})

    def judge(self, now: float, *, is_arriving: bool) -> Iterator[Finding]:
        """While a file `is_arriving`, a day is not yet called missing."""
        days, today = self.days, datetime.fromtimestamp(now, self._zone).date()
        yield from (self._finding(day, resolved=True) for day in days.missing if day in days.came)
        missing = [day for day in days.missing if day not in days.came]
        day = max(days.next or today, today - _DAYS_KEPT * _DAY)
        while datetime.combine(day, self._by, self._zone).timestamp() <= now and not is_arriving:
            if self._is_expected(day) and day not in days.came:
                missing.append(day)
                yield self._finding(day, resolved=False)
            day += _DAY
        self.days = Days(came=days.came, missing=missing[-_DAYS_KEPT:], next=day)

    def _finding(self, day: date, *, resolved: bool) -> Finding:
        pattern, by = self._rule.pattern, f"{self._by:%H:%M}"
        return Finding(
            kind="file_missing",
            key=f"{key_of(pattern)} {day}",
            summary=f"No file like {pattern} had come by {by} on {day} ({self._zone.key}).",
            details={"pattern": pattern, "day": day.isoformat(), "expected_by": by},
            resolved=resolved,
        )
