"""What an adapter makes of an inbound message: canonical records, and the reports below."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeVar

from pydantic import Field

from hub.domain import Comment, Money, Record, References, RiskAssessment, StatusChange, Verdict, describe
from hub.domain.base import Extra, Id, Model, Moment, Text

T = TypeVar("T")


class AlertVerdict(Model):
    """A verdict on one alert, named by its `source_id` if this connection raised it, or else by its link.

    One that arrives before its alert is kept until the alert does.
    """

    alert: Id
    verdict: Verdict
    observed_at: Moment | None = None
    """For a polled verdict with no date, a time at which it stood. It counts only if it changes the vendor's word."""
    apart_from: tuple[Text, ...] = ()
    """The codes of the vendor's verdicts that such a poll never shows, and so cannot be a change from."""
    may_lag_seconds: float = 0
    """How far such a poll may lag behind pushes. For that long it cannot undo one, so report it again later."""


class PaymentVerdict(Model):
    """A verdict on the screening alerts about a payment that this connection raised or was sent."""

    transaction: Id
    verdict: Verdict
    alert_prefix: str = ""
    """If given, it is on the alerts of any kind whose `source_id` starts so, as those of one product do."""
    leg: Id | None = None
    """If given, a release spares the connection's alerts that have another `extra["leg"]`."""


class CaseReport(Model):
    """News of a case, by the case manager's own id. What is left as None stays as it was."""

    case: Id
    observed_at: Moment
    """A time at which this was true. For a poll, take the time before the request."""
    status: Literal["open", "closed"] | None = None
    """None for a status that you do not know: it is then read neither as open nor as closed."""
    status_code: Text | None = None
    assignee: Text | None = None
    comment: Comment | None = None
    verdict: Verdict | None = None
    hub_id: Id | None = None
    """The case's hub id, if the case manager hands it back. `case` may then be another id than opening it returned."""
    is_undated: bool = False
    """True for a push with no time in it, whose `observed_at` is its arrival. It cannot overturn a closure."""


class OwnVerdict(Model):
    """A verdict from the institution's own systems, for an `OwnChannel`. One that comes before its alert waits."""

    on: Literal["alert", "case"]
    id: Id
    """Its hub id or, with `source`, its `source_id` there."""
    source: Id | None = None
    verdict: Verdict


class AlertLink(Model):
    """A second id under which the vendor knows an alert that it raised. It becomes `Stored.external_id`."""

    alert: Id
    external_id: Id


class Assessment(Model):
    """A risk assessment of one of the institution's actors. An unknown actor is created with `name`."""

    actor: Id
    assessment: RiskAssessment
    name: Text | None = None
    previous_rating: Text | None = None
    """What the vendor says it was before. That orders two assessments of a day when one has no time."""


class PaymentUpdate(Model):
    """A later message about the payments with these references, which may not have arrived yet."""

    change: StatusChange
    references: References = References()
    uetr: Id | None = None
    message_type: Id | None = None
    """Of the payment's message. One UETR runs through a payment, its cover and its return."""
    amount: Money | None = None
    value_date: date | None = None
    """With `amount`, tells apart payments that reuse an end-to-end id."""


class Finding(Model):
    """Something that an operator must look at, such as rows that a vendor dropped."""

    kind: Id
    key: Id
    """With `kind`, what makes two findings the same one."""
    summary: Text
    """A sentence with no personal data."""
    details: Extra = Field(default_factory=dict)
    record_ids: tuple[Id, ...] = ()
    """Hub ids of the records concerned."""
    resolved: bool = False
    """True withdraws an earlier finding with this kind and key."""


class Task(Model):
    """Asks the hub to run one of this adapter's commands in the background, once for each `key`."""

    command: Id
    key: Id
    params: Extra = Field(default_factory=dict)
    after_seconds: float = 0


@dataclass(frozen=True)
class Rejected:
    """A part of a message or file that could not be read. It is quarantined, and the rest goes on."""

    place: str
    reason: str
    key: str | None = None
    """For a part that each poll brings again in another message. It is quarantined once for each key."""


Item = (
    Record | AlertVerdict | PaymentVerdict | CaseReport | AlertLink | Assessment | PaymentUpdate | Finding | Task
) | (OwnVerdict | Rejected)


def read_each(parts: Iterable[T], read: Callable[[T], Iterable[Item]], label: str = "item") -> Iterator[Item]:
    """Read a batch part by part. A part that raises `ValueError` becomes one `Rejected` and nothing else."""
    for number, part in enumerate(parts, 1):
        try:
            yield from list(read(part))
        except ValueError as error:
            yield Rejected(f"{label} {number}", describe(error))
