"""Alerts whose way to a case manager was given up by an operator."""

from collections.abc import Collection

from sqlalchemy import delete, exists, select

from hub.domain.identity import HUB_SOURCE
from hub.records.saving import Editor
from hub.runtime.unit import Origin, Unit
from hub.store.bulk import among
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import case_alerts, links

NEVER_OPENED = {"status": "closed", "status_code": "no case was opened"}


def free_from_discarded_cases(unit: Unit, institution: str, connection: str, alert_ids: Collection[str]) -> None:
    """Such an alert has not been there, and may go again. A case that this leaves empty is closed."""
    member = case_alerts.c
    was_discarded = exists().where(deliveries.c.id == member.delivery_id, deliveries.c.state == "discarded")
    removal = delete(case_alerts).where(among(member.alert_id, alert_ids), member.connection == connection)
    left = set(unit.db.execute(removal.where(~member.confirmed, was_discarded).returning(member.case_id)).scalars())
    if not left:
        return
    editor = Editor(unit, "case", left)
    opened = unit.db.execute(select(links.c.record_id).where(among(links.c.record_id, left))).scalars()
    occupied = unit.db.execute(select(member.case_id).where(among(member.case_id, left))).scalars()
    for case_id in left.difference(opened, occupied):
        closed = editor.held[case_id].record.model_copy(update=NEVER_OPENED)
        editor.replace(Origin(institution, HUB_SOURCE), case_id, closed)
    editor.write()
