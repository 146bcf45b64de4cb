"""The one way to change records: the work, its events and their deliveries commit together or not at all."""

from collections.abc import Callable
from itertools import count
from typing import TypeVar

from sqlalchemy.exc import DBAPIError

from hub.routing.consequences import work_out
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.database import lost_a_deadlock

T = TypeVar("T")

_DEADLOCK_TRIES = 5


def transact(hub: Hub, scope: str, work: Callable[[Unit], T]) -> T:
    """`work` may be run again, if Postgres ends its transaction to break a deadlock."""
    for tries in count(1):
        try:
            with hub.unit(scope) as unit:
                result = work(unit)
                work_out(unit)
            break
        except DBAPIError as error:
            if tries == _DEADLOCK_TRIES or not lost_a_deadlock(error):
                raise
    return result
