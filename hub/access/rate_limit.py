"""An institution's limit on requests. It is counted in Postgres, so that all API processes share it."""

from math import ceil

from hub.store.database import Database
from hub.store.statements import Statement

_BURST_SECONDS = 1
_SPEND = Statement(
    "SELECT spend_request(:institution, make_interval(secs => :gap), make_interval(secs => :burst)) AS wait"
)


def spend_request(database: Database, institution: str, per_second: float) -> int | None:
    """None if the request may go on, or else the seconds to wait. A second's worth may come at once."""
    gap = 1 / per_second
    [row] = database.ask(_SPEND, institution=institution, gap=gap, burst=max(gap, _BURST_SECONDS))
    return None if row.wait is None else max(1, ceil(row.wait.total_seconds()))
