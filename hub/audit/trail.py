"""Writing to the trail, in the transaction that does the deed, so that neither stands without the other."""

from collections.abc import Mapping

from hub.runtime.unit import Unit
from hub.store.tables.security import audit


def record(
    unit: Unit,
    institution: str,
    actor: str,
    action: str,
    target: str | None = None,
    details: Mapping[str, object] | None = None,
) -> None:
    """`details` hold ids and codes, never personal data: the trail cannot be purged."""
    unit.add(
        audit, {"institution": institution, "actor": actor, "action": action, "target": target, "details": details}
    )
