"""What the scheduler does for retention."""

from datetime import UTC, datetime

from hub.retention.purging import purge
from hub.runtime.hub import Hub


def purge_payloads(hub: Hub) -> None:
    purge(hub, datetime.now(UTC))


CHORES = [(purge_payloads, 60)]
