"""When a vendor's word counts as given, though its clock runs ahead of the hub's."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

CLOCK_SKEW = timedelta(minutes=5)
"""A time that is further ahead is taken for a mistake, which says nothing about the clock."""


class Reading(NamedTuple):
    """A time that a vendor stated, and the time of the hub's that it was counted as."""

    stated: datetime
    counted: datetime


def counted_time(stated: datetime, received_at: datetime, earlier: Iterable[Reading]) -> datetime:
    """A time in the future counts as the time of receipt, or no correction could outrank it.

    By that alone, a word that comes late from a fast clock would outrank its own correction, which came first and was
    dated back. So it is dated back as far.
    """
    at = min(stated, received_at)
    overtaken = (each for each in earlier if each.counted <= at and stated < each.stated <= each.counted + CLOCK_SKEW)
    return min((stated - (each.stated - each.counted) for each in overtaken), default=at)
