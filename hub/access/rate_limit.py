"""An institution's limit on requests. It is counted in Postgres, so that all API processes share it."""

from datetime import timedelta
from math import ceil

from hub.access.queries import ask
from hub.store.database import Database

_BURST = timedelta(seconds=1)


def spend_request(database: Database, institution: str, per_second: float) -> int | None:
    """None if the request may go on, or else the seconds to wait. A second's worth may come at once."""
    gap = timedelta(seconds=1 / per_second)
    row = ask(database, "SELECT spend_request(%s, %s, %s) AS wait", (institution, gap, max(gap, _BURST)))
    return None if row is None or row.wait is None else max(1, ceil(row.wait.total_seconds()))
