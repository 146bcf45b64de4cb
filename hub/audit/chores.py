"""What the scheduler does for the audit trail."""

from hub.audit.chain import seal
from hub.runtime.hub import Hub


def seal_audit_trail(hub: Hub) -> None:
    seal(hub.database)


CHORES = [(seal_audit_trail, 1)]
