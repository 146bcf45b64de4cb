"""What the scheduler does for imports."""

from hub.imports.background import run_waiting

# Twice, so that one institution's long import does not hold up every other's.
CHORES = [(run_waiting, 0.5), (run_waiting, 0.5)]
