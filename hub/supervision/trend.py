"""The supervisor's figures, period by period."""

from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from typing import Literal

from pydantic import Field

from hub.runtime.unit import Unit
from hub.supervision.statistics import Choice, Counts, StatisticsQuery, counts_of

Step = Literal["day", "week", "month"]

MOST_STEPS = 100
_BY_DEFAULT = {"day": timedelta(days=29), "week": timedelta(weeks=25), "month": timedelta(days=335)}


class TooManySteps(Exception):
    pass


class TrendQuery(Choice):
    step: Step = Field(default="day", description="In UTC. A week starts on Monday.")


class TrendPoint(Counts):
    """Of the alerts and cases that first came in this period, as they stand now."""

    since: datetime
    until: datetime


def trend(unit: Unit, wanted: TrendQuery) -> list[TrendPoint]:
    until = wanted.until or _next(unit.now, wanted.step)
    bounds = [wanted.since or _start(min(until, unit.now) - _BY_DEFAULT[wanted.step], wanted.step)]
    while bounds[-1] < until:
        bounds.append(min(until, _next(bounds[-1], wanted.step)))
        if len(bounds) > MOST_STEPS + 1:
            raise TooManySteps(f"that is more than {MOST_STEPS} periods: choose a longer step, or a later since")
    chosen = StatisticsQuery(by=[], **wanted.model_dump(exclude={"step"}))
    periods = [{"since": since, "until": end} for since, end in pairwise(bounds)]
    return [TrendPoint.model_validate(each | counts_of(unit, chosen.model_copy(update=each))) for each in periods]


def _start(moment: datetime, step: Step) -> datetime:
    day = moment.astimezone(UTC).date()
    first = {"day": day, "week": day - timedelta(days=day.weekday()), "month": day.replace(day=1)}[step]
    return datetime.combine(first, time(), UTC)


def _next(moment: datetime, step: Step) -> datetime:
    return _start(_start(moment, step) + timedelta(days={"day": 1, "week": 7, "month": 31}[step]), step)
