"""What the scheduler does for operators."""

from hub.operations.feed import adopt_restored_events
from hub.operations.tallies import compact, drop_old_sums
from hub.operations.watch import watch_cases, watch_connections

CHORES = [(compact, 2), (drop_old_sums, 600), (watch_connections, 2), (watch_cases, 10), (adopt_restored_events, 600)]
