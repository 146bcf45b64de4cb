"""Alerts that hold a payment. Whatever their kind, they share a case only with that payment's."""

from collections.abc import Collection, Mapping

from sqlalchemy import select

from hub.runtime.unit import Unit
from hub.store.bulk import among, update_all
from hub.store.tables.records import alerts


def note(unit: Unit, payments: Mapping[str, str]) -> None:
    """By alert, the payment that it holds."""
    update_all(unit.db, alerts, [{"id": alert_id, "held_payment": payments[alert_id]} for alert_id in sorted(payments)])


def payments_held(unit: Unit, alert_ids: Collection[str]) -> dict[str, str]:
    if not (alert_ids and unit.config.policies):
        return {}
    rows = unit.db.execute(select(alerts.c.id, alerts.c.held_payment).where(among(alerts.c.id, alert_ids)))
    return {row.id: row.held_payment for row in rows if row.held_payment}
