"""Whether an alert really was in a case while the case was open, which decides if it takes the case's verdict."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, delete, select, update
from sqlalchemy.dialects.postgresql import insert

from hub.cases.gathering import Gathering, Referral
from hub.config import Connection, Target
from hub.domain import Alert, Case
from hub.domain.identity import CORE_SOURCE, record_id
from hub.records.loading import load
from hub.runtime.unit import Origin, Unit
from hub.sdk import CaseSink, Stored
from hub.store.bulk import among
from hub.store.ids import is_id
from hub.store.tables.records import case_alerts

_member = case_alerts.c


class BadCase(Exception):
    """A submitted case names an alert that it cannot hold."""


def members(unit: Unit, case_id: str, *, confirmed_only: bool = False) -> list[str]:
    query = select(_member.alert_id).where(_member.case_id == case_id)
    return list(unit.db.execute(query.where(_member.confirmed) if confirmed_only else query).scalars())


def confirm(unit: Unit, case_id: str, open_at: datetime | None) -> None:
    """The case was open at this time, so all that had joined by then count. None confirms all its alerts."""
    change = update(case_alerts).where(_member.case_id == case_id, ~_member.confirmed).values(confirmed=True)
    unit.db.execute(change.where(_member.joined_at <= open_at) if open_at else change)


def delivered(unit: Unit, case_id: str, delivery_id: str, *, seen_open: bool) -> None:
    change = update(case_alerts).where(_member.case_id == case_id, _member.delivery_id == delivery_id)
    unit.db.execute(change.values(joined_at=unit.now, confirmed=_member.confirmed | seen_open))


def route_afresh(unit: Unit, connection: Connection, case_id: str, delivery_id: str | None = None) -> None:
    """Move to a new case what a closed case did not take in time: one delivery's alerts, or all that slipped in."""
    sink = next((each for each in connection.offers.services.values() if isinstance(each, CaseSink)), None)
    late: ColumnElement[bool] = (
        _member.delivery_id == delivery_id
        if delivery_id
        else (_member.joined_at.is_not(None) & _member.delivery_id.is_not(None))
    )
    removal = delete(case_alerts).where(_member.case_id == case_id, ~_member.confirmed, late)
    if sink and (rows := unit.db.execute(removal.returning(_member.alert_id, _member.institution)).all()):
        referrals = [Referral(row.alert_id, route=None, message_id=None) for row in rows]
        Gathering(unit, rows[0].institution, Target(connection, sink)).place(referrals)


def enlist(unit: Unit, origin: Origin, case_id: str, case: Case, *, was_open: bool) -> None:
    """Record the alerts that a submitted case names. A vendor's case keeps those that fit; yours must all fit."""
    ids = []
    for place, held in enumerate(_alerts_named(unit, origin, case.alerts)):
        if held and held.record.case_kind == case.kind:
            ids.append(held.id)
        elif not origin.connection:
            mixed = f"belongs in a {held.record.case_kind} case, and this is a {case.kind} case" if held else None
            raise BadCase(f"alerts.{place}: this alert {mixed or 'is not known; send alerts before their case'}")
    if not origin.connection:  # a vendor's thinner copy erases nothing
        unit.db.execute(delete(case_alerts).where(_member.case_id == case_id, ~among(_member.alert_id, ids)))
    if ids:
        row: dict[str, Any] = {"case_id": case_id, "institution": origin.institution, "joined_at": unit.now}
        rows = [{**row, "alert_id": alert_id, "confirmed": was_open} for alert_id in ids]
        unit.db.execute(insert(case_alerts).on_conflict_do_nothing(), rows)


def _alerts_named(unit: Unit, origin: Origin, names: Collection[str]) -> list[Stored[Alert] | None]:
    """A case names an alert by its `source_id` in the case's own source, in the core or at a vendor, or by hub id."""
    vendors = [name for name, each in unit.config.connections.items() if each.serves(origin.institution)]
    choices = [
        [record_id(origin.institution, source, "alert", name) for source in (origin.source, CORE_SOURCE, *vendors)]
        + ([name] if is_id(name) else [])
        for name in names
    ]
    found = load(unit, Alert, [each for ids in choices for each in ids]).values()
    own = {held.id: held for held in found if held.institution == origin.institution}
    return [next((own[each] for each in ids if each in own), None) for ids in choices]
