"""Recognising a shadow's alerts when they come by push or poll, where nothing says that it was asked only on trial.

One connection can be a shadow for one product and live for another, and an alert wrongly taken for a shadow's is lost.
So an alert counts as one only if all that the hub sent there to cause it went as a shadow.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sqlalchemy import select, update

from hub.config import Connection
from hub.domain import Alert
from hub.records.resolver import Resolver
from hub.runtime.unit import Change, Unit
from hub.sdk import Screener
from hub.store.bulk import among
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import alerts


def mark_shadows(unit: Unit, connection: Connection) -> None:
    """Keeps from routing those of the connection's alerts in this transaction that are a shadow's."""
    if connection.name not in unit.config.shadows:
        return
    changes = [
        change
        for change in unit.changes
        if isinstance(change.record, Alert) and change.origin.connection == connection.name
    ]
    if not changes:
        return
    raised = list(_with_what_they_name(unit, changes))
    d = deliveries.c
    query = select(d.record_id, d.kind, d.service, d.shadow).where(d.connection == connection.name)
    sent = defaultdict(list)
    for row in unit.db.execute(query.where(among(d.record_id, {each for _, _, ids in raised for each in ids}))):
        sent[row.record_id].append(row)
    marked = []
    for change, alert, ids in raised:
        if change.origin.shadow or _is_on_trial(connection, alert, [row for each in ids for row in sent[each]]):
            change.origin = replace(change.origin, shadow=True)
            marked.append(change.record_id)
    if marked:  # at once, since a verdict in the same message must see it
        unit.db.execute(update(alerts).where(among(alerts.c.id, marked)).values(routing="shadow"))


def _with_what_they_name(unit: Unit, changes: Sequence[Change]) -> Iterator[tuple[Change, Alert, list[str]]]:
    """The hub ids of each alert's payments, or else of its subjects."""
    for institution in {change.origin.institution for change in changes}:
        own = [(change, change.stored(unit.now)) for change in changes if change.origin.institution == institution]
        resolver = Resolver(unit, institution, [held for _, held in own])
        for change, held in own:
            assert isinstance(held.record, Alert)
            found = resolver.resolve(held)
            subjects = [ref.id for who in found.named for ref in (who.actor, who.account) if ref]
            yield change, held.record, [payment.id for payment in found.payments] or subjects


def _is_on_trial(connection: Connection, alert: Alert, sent: Sequence[AnyRow]) -> bool:
    """Checks that raise this kind of alert explain it. Failing those, the records that the vendor was fed do."""
    services = connection.offers.services.values()
    screeners = {each.name for each in services if isinstance(each, Screener) and alert.kind in each.pushed_kinds}
    causes = [row for row in sent if row.kind == "screening" and row.service in screeners]
    causes = causes or [row for row in sent if row.kind == "event"]
    return bool(causes) and all(row.shadow for row in causes)
