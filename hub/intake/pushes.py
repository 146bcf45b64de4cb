"""Taking in vendors' pushes. A case manager tells of each closure in a push of its own, so those share transactions."""

from collections.abc import Sequence
from typing import NamedTuple

from hub.cases.reports import apply_together
from hub.config import Connection
from hub.intake import inbox
from hub.intake.parking import parked_on
from hub.intake.vendors import Receipt, apply_items, origin_of, read
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.sdk import CaseReport, Item


class Push(NamedTuple):
    connection: Connection
    origin: Origin
    channel: str
    body: bytes
    items: Sequence[Item]

    @property
    def case(self) -> str | None:
        """The case manager's id for its case, if it is one report on a case and no more."""
        is_alone = len(self.items) == 1 and not self.connection.settings.distribute
        return self.items[0].case if is_alone and isinstance(self.items[0], CaseReport) else None


def read_push(connection: Connection, channel: str, body: bytes) -> Push:
    return Push(connection, origin_of(connection), channel, body, read(connection, channel, body))


def receive_push(hub: Hub, push: Push) -> Receipt:
    """Returns only once the message, its records and their deliveries are committed."""

    def work(unit: Unit) -> Receipt:
        inbox.keep(unit, push.origin, push.channel, push.body)
        return _apply(unit, push)

    return transact(hub, push.connection.scope, work)


def receive_case_reports(hub: Hub, pushes: Sequence[Push]) -> list[Receipt]:
    """The same for pushes of one connection that each have another `case`."""
    connection, ids = pushes[0].connection, [each.origin.message_id or "" for each in pushes]

    def work(unit: Unit) -> list[Receipt]:
        for each in pushes:
            inbox.keep_on_flush(unit, each.origin, each.channel, each.body)
        behind = {row.waits_for for row in parked_on(unit, connection, {each.case or "" for each in pushes})}
        free = {
            message_id: report
            for message_id, each in zip(ids, pushes, strict=True)
            if isinstance(report := each.items[0], CaseReport) and report.case not in behind
        }
        applied = apply_together(unit, connection, pushes[0].origin, free)
        return [Receipt(key) if key in applied else _apply(unit, each) for key, each in zip(ids, pushes, strict=True)]

    return transact(hub, connection.scope, work)


def _apply(unit: Unit, push: Push) -> Receipt:
    return apply_items(unit, push.connection, push.origin, push.body, push.items)
