"""A delivery that a worker holds, and how an attempt at it ended."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, Self

from hub.cases.handover import Handover
from hub.delivery.vendor_view import VendorView
from hub.domain import Record
from hub.records.dossiers import Consulted
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.sdk.context import Effects, Progress

Health = Literal["well", "failing", "throttled"]


class LeaseLost(Exception):
    """Another worker may have the work now, so this one must not touch it, or call the vendor."""


@dataclass(slots=True)
class Job:
    id: str
    institution: str
    kind: str
    service: str | None
    lease: str
    """Every write for this job is conditional on the row still having it."""
    lease_ends: float
    """By this process's monotonic clock. No request starts after it."""
    created_at: datetime
    event_type: str | None = None
    record_type: Any = None
    record_id: str | None = None
    version: int | None = None
    data: Any = None
    params: Any = None
    shadow: bool = False
    message_id: str | None = None
    attempts: int = 0
    log: list[dict[str, Any]] | None = None
    progress: Progress = field(default_factory=Progress)
    subject: Stored[Record] | None = None
    """As it is stored. An adapter sees it only through the view."""
    view: VendorView | None = None
    loaded: tuple[float, Any] | None = None
    """What the `Loader` has read for it ahead of its turn, and until when that serves."""


@dataclass(slots=True)
class Success:
    state: Literal["delivered", "skipped"] = "delivered"
    note: str | None = None
    result: Any = None
    """Kept, sealed, for whoever asked: a command's reply or a screening answer."""
    handover: Handover | None = None
    then: Callable[[Unit], None] | None = None
    """What else must be written in the transaction that ends the delivery."""


@dataclass(slots=True)
class Ending:
    job: Job
    state: str
    note: str | None = None
    entry: dict[str, Any] | None = None
    """For the delivery's log. None if it is handed back untried."""
    calls: bytes | None = None
    """What the attempt sent and was answered, as `call_log` stores it."""
    uses_attempt: bool = False
    retry_in: float = 0
    health: Health | None = None
    awaits: Consulted | None = None
    success: Success | None = None
    effects: Effects | None = None
    is_urgent: bool = False
    """Whether it holds the result of a call that is not safe to repeat, which is in doubt until this is written."""

    def unstorable(self, error: Exception) -> Self:
        """What is written in its place, if writing it failed for any reason but an outage."""
        note = f"the hub could not store what the vendor answered ({type(error).__name__})"
        if self.is_urgent:  # the vendor has acted, so an operator must say what came of it
            self.job.progress.in_doubt = self.job.progress.steps.popitem()[0]
        state = "uncertain" if self.is_urgent else "dead"
        return replace(self, state=state, note=note, success=None, effects=None, is_urgent=False)

    @property
    def is_plain(self) -> bool:
        """Whether it changes only its own row, and so can be written with many others in one statement."""
        return not (
            self.effects
            or self.is_urgent
            or (self.success and (self.success.then or self.success.handover or self.success.result is not None))
        )
