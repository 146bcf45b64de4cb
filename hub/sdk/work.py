"""What the hub hands to an adapter, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from hub.domain import Alert, Case, Record, Verdict
from hub.sdk.dossier import Dossier, Stored


@dataclass(frozen=True)
class Event:
    id: str
    """The same on every attempt, so a receiver can absorb repeats."""
    type: str
    occurred_at: datetime
    data: Mapping[str, Any]
    """The event's body. For a record's event, the record as the API shows it."""
    subject: Stored[Record] | None = None
    """For `<record>.created` and `<record>.updated`, the record as it was then."""
    is_follow_up: bool = False
    """For `<record>.updated` in a batch: the service has sent an earlier event of this record, or chose not to."""


@dataclass(frozen=True)
class CaseFile:
    case: Stored[Case]
    """When a case is extended, its `external_id` is the id that opening it returned."""
    alerts: tuple[Stored[Alert], ...]
    """Those that the case manager does not have yet, the same on every attempt."""
    dossier: Dossier
    url: str | None = None
    """The case's page in the hub."""
    follows: str | None = None
    """The case manager's id of an earlier case about the same subject."""
    moved: frozenset[str] = frozenset()
    """Hub ids of those of its alerts that have left another case, in which the case manager may still have them."""


@dataclass(frozen=True)
class Feedback:
    """A verdict on its way back to the source of an alert."""

    alert: Stored[Alert]
    verdict: Verdict
    """It always has `decided_at`, and has a typology if the connections' settings give one."""
    dossier: Dossier
    previous: Verdict | None = None
    """The last verdict on this alert that the vendor was sent, or has replaced that with. If set, this is a change."""
    reported: tuple[Verdict, ...] = ()
    """All that the vendor itself has reported on this alert, oldest first."""
    on_case_subject: bool = True
    """False where the verdict is a case's, and that case is about someone other than this alert's subject."""


@dataclass(frozen=True)
class NotSent:
    """Deliberately not sent. The reason is recorded."""

    reason: str
    needs_attention: bool = False
    """Raises a finding, as for a changed verdict that the vendor cannot take."""


@dataclass(frozen=True)
class Sent:
    """Sent, with something worth recording. Returning None means sent, with nothing to add."""

    note: str


@dataclass(frozen=True)
class Answer:
    """A vendor's word on a payment or an actor. Alerts that it raises go through `Context.submit`."""

    hit: bool
    score: float | None = None
    reasons: tuple[str, ...] = field(default=())
    """Names of rules, lists or providers. No personal data."""
    read: object = field(default=None, compare=False, repr=False)
    """What `Screener.reads` would return, if it is at hand. That spares building the requests twice."""


@dataclass(frozen=True)
class Download:
    """A command's result that is a file. The hub serves it as an attachment, never inline."""

    media_type: str
    content: bytes


@dataclass(frozen=True)
class Original:
    """A payment message as it came in. All payments of one message share its `id`."""

    id: str
    message_type: str
    content: bytes
