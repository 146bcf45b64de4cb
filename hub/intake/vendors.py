"""A vendor's message, whether it was pushed, polled or a reply."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import structlog

from hub import findings
from hub.config import Connection
from hub.decisions.shadows import mark_shadows
from hub.domain import Alert, Record
from hub.intake import inbox
from hub.intake.distribution import distribute_alerts, distribute_reports
from hub.intake.network_members import network_of, wait_for_other_feeds
from hub.intake.parking import apply_or_park
from hub.intake.records import take_assessments, take_records
from hub.intake.reports import REPORTS
from hub.intake.retractions import set_retractions_apart, take_retractions
from hub.intake.stated_currencies import share_currencies
from hub.intake.tasks import queue_task
from hub.records.saving import Status, prepare
from hub.runtime.unit import Origin, Unit
from hub.sdk import Assessment, Finding, Item, Rejected, Task
from hub.store.ids import new_id

log = structlog.get_logger()


@dataclass
class Receipt:
    message_id: str
    stored: int = 0
    duplicates: int = 0
    rejected: list[Rejected] = field(default_factory=list)
    alert_ids: list[str] = field(default_factory=list)
    is_news: bool = False

    def note(self, statuses: Sequence[Status], alert_ids: Sequence[str]) -> None:
        changed = statuses.count("created") + statuses.count("updated")
        self.stored += changed
        self.duplicates += len(statuses) - changed
        self.alert_ids += alert_ids
        self.is_news |= changed > 0


def read(connection: Connection, channel: str, body: bytes) -> list[Item]:
    try:
        return connection.offers.read(channel, body)
    except Exception as error:  # an adapter's bug must not lose the message, nor make the vendor send it for ever
        log.exception("adapter_failed_to_read", connection=connection.name, channel=channel)
        return [Rejected("message", f"the adapter failed on it with {type(error).__name__}")]


def receive_fetched(unit: Unit, connection: Connection, channel: str, body: bytes, *, shadow: bool = False) -> Receipt:
    """A polled page or a reply. One that tells nothing new is not kept, or each idle poll would add a message."""
    origin = replace(origin_of(connection, shadow=shadow), is_fetched=True)
    receipt = apply_items(unit, connection, origin, body, read(connection, channel, body))
    if receipt.is_news or receipt.rejected:
        with inbox.traced(origin, channel):
            inbox.keep(unit, origin, channel, body, "shadow" if shadow else None)
    return receipt


def origin_of(connection: Connection, message_id: str | None = None, *, shadow: bool = False) -> Origin:
    return Origin(
        connection.institution, connection.name, connection.name, message_id or new_id(), shadow=shadow, replay_key=0
    )


def apply_items(unit: Unit, connection: Connection, origin: Origin, body: bytes, items: Sequence[Item]) -> Receipt:
    """Records first, so that a verdict finds an alert that came in the same message."""
    rejected = inbox.not_yet_set_aside(unit, origin, [item for item in items if isinstance(item, Rejected)])
    receipt = Receipt(origin.message_id or "", rejected=rejected)
    if has_networks := any(isinstance(item, Alert) and network_of(item) for item in items):
        wait_for_other_feeds(unit, connection)
    items, retractions = set_retractions_apart(unit, connection, items)
    if has_networks:
        items, receipt.is_news = share_currencies(unit, connection, origin, items)
    if connection.settings.distribute and not origin.shadow:
        items = _distribute(unit, connection, origin, items, receipt)
    _apply_records(unit, origin, [item for item in items if isinstance(item, Record)], receipt)
    mark_shadows(unit, connection)
    if retractions:
        receipt.is_news |= take_retractions(unit, connection, retractions, receipt.alert_ids)
    if assessments := [item for item in items if isinstance(item, Assessment)]:
        receipt.is_news |= take_assessments(unit, origin, assessments)
    if reports := [item for item in items if isinstance(item, REPORTS)]:
        receipt.is_news |= apply_or_park(unit, connection, origin, reports)
    for item in items:
        if isinstance(item, Finding | Task):
            receipt.is_news |= apply_request(unit, connection, item, origin.message_id)
    if receipt.rejected:
        inbox.set_aside(unit, origin, inbox.content_digest(body), receipt.rejected)
    return receipt


def apply_request(
    unit: Unit, connection: Connection, item: Finding | Task, message_id: str | None, institution: str | None = None
) -> bool:
    """`institution` is whose work it came from, where that is not the connection's holder."""
    if isinstance(item, Finding):
        return findings.report(unit, institution or connection.institution, connection.name, item)
    return queue_task(unit, connection, item, message_id)


def _distribute(
    unit: Unit, connection: Connection, origin: Origin, items: Sequence[Item], receipt: Receipt
) -> list[Item]:
    """Returns what stays with the connection's holder."""
    left: list[Item] = [item for item in items if not isinstance(item, (Alert, *REPORTS))]
    if alerts := [item for item in items if isinstance(item, Alert)]:
        result = distribute_alerts(unit, origin, alerts)
        receipt.note(result.statuses, result.alert_ids)
        receipt.is_news |= result.holds_more
    if reports := [item for item in items if isinstance(item, REPORTS)]:
        is_news, unplaced = distribute_reports(unit, connection, origin, reports)
        receipt.is_news |= is_news
        left += unplaced
    return left


def _apply_records(unit: Unit, origin: Origin, records: Sequence[Record], receipt: Receipt) -> None:
    items = [prepare(record, origin, {"connection": origin.connection}) for record in records]
    receipt.note(take_records(unit, origin, items), [item.id for item in items if isinstance(item.record, Alert)])
