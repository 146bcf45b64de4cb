"""Whether all processes work under one configuration. If not, an alert's fate depends on which of them gets it."""

from datetime import timedelta

from hub import findings
from hub.runtime.processes import GONE_AFTER, running
from hub.runtime.startup import activate, in_force
from hub.runtime.unit import Unit
from hub.sdk import Finding

_GRACE = GONE_AFTER + timedelta(seconds=5)
"""Long enough for a reload to reach every process, and for a killed one to drop off the list."""


def check_config_drift(unit: Unit) -> None:
    digests, current = sorted({row.configuration for row in running(unit)}), in_force(unit)
    is_settled = current is None or unit.now - current.at > _GRACE
    if is_settled and (current is None or current.digest not in digests):  # the last process that had it has ended
        activate(unit, unit.config)
    elif is_settled or len(digests) == 1:
        finding = Finding(
            kind="configurations_differ",
            key="hub",
            summary="The hub's processes run different configurations. Reload or restart those that are behind.",
            details={"configurations": digests},
            resolved=len(digests) == 1,
        )
        for institution in unit.config.institutions:
            findings.report(unit, institution, None, finding)
