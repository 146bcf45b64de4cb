"""Routing stored records again under today's rules. Each goes only to where it has not been."""

from collections.abc import Collection, Sequence
from functools import partial

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, select

from hub.access.roles import Principal
from hub.audit import trail
from hub.cases import corrections, membership
from hub.domain import AlertKind, RecordType
from hub.domain.base import Id
from hub.domain.identity import RECORD_CLASSES
from hub.domain.periods import Since, Until
from hub.operations.queries.filters import FILTERS
from hub.operations.repair.bulk import Choice, Done, Selection, Tally, mend_one
from hub.routing.consequences import work_out
from hub.routing.router import route
from hub.runtime.hub import Hub
from hub.runtime.unit import Change, Origin, Unit
from hub.store.bulk import among
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.imports import imports
from hub.store.tables.records import RECORD_TABLES, case_alerts, cases

_member = case_alerts.c


class PastRecords(BaseModel):
    source: Id | None = None
    since: Since | None = Field(default=None, description="First received at or after this time.")
    until: Until | None = Field(default=None, description="First received before this time.")

    def conditions(self, unit: Unit, institution: str, record_type: RecordType) -> list[ColumnElement[bool]]:
        """They mean what they mean in the list of these records."""
        as_listed = FILTERS[record_type]
        wanted = as_listed.model_validate(self.model_dump(include=as_listed.model_fields.keys() - {"limit"}))
        return list(wanted.conditions(unit, institution, record_type))


class RecordSelection(PastRecords, Selection):
    pass


class AlertSelection(RecordSelection):
    kind: AlertKind | None = None
    routed: bool | None = Field(default=None, description="False takes those that no route took, or that faulted.")
    decided: bool | None = None


def selection_for(record_type: RecordType) -> type[RecordSelection]:
    return AlertSelection if record_type == "alert" else RecordSelection


def reroute_one(hub: Hub, caller: Principal, record_type: RecordType, record_id: str) -> Tally:
    action = partial(_reroute, caller, record_type)
    return Tally(
        matched=1, changed=mend_one(hub, caller.institution, RECORD_TABLES[record_type], record_id, action).changed
    )


def reroute_all(hub: Hub, caller: Principal, record_type: RecordType, chosen: RecordSelection) -> Tally:
    with hub.unit(caller.institution) as unit:
        conditions = chosen.conditions(unit, caller.institution, record_type)
    choice = Choice(hub, caller.institution, RECORD_TABLES[record_type], chosen, conditions)
    return choice.mend(partial(_reroute, caller, record_type))


def as_new(unit: Unit, record_type: RecordType, rows: Sequence[AnyRow]) -> list[Change]:
    """Each record as it is now, announced as if it had just come from its source."""
    kind, changes = RECORD_CLASSES[record_type], []
    history = _history_among(unit, {row.message_id for row in rows if row.message_id})
    for row in rows:
        vendor = row.source if row.source in unit.config.connections else None
        is_shadow = record_type == "alert" and row.routing == "shadow"
        origin = Origin(row.institution, row.source, vendor, row.message_id, row.message_id in history, is_shadow)
        record = kind.model_validate(row.data)
        changes.append(Change(f"{record_type}.created", origin, record_type, row.id, record, row.version, row.source))
    return changes


def _history_among(unit: Unit, message_ids: Collection[str]) -> set[str]:
    """Files that were only ever imported as past data, which must open no case now either."""
    runs = unit.db.execute(
        select(imports.c.message_id, imports.c.options).where(among(imports.c.message_id, message_ids))
    ).all()
    return {run.message_id for run in runs} - {run.message_id for run in runs if not run.options["history"]}


def _reroute(caller: Principal, record_type: RecordType, unit: Unit, rows: Sequence[AnyRow]) -> Done:
    refused = _handed_over(unit, rows) if record_type == "case" else {}
    rows = [row for row in rows if row.id not in refused]
    ids = [row.id for row in rows]
    alerts_of = {row_id: row_id for row_id in ids} if record_type == "alert" else _members(unit, ids)
    before = _destinations(unit, ids, alerts_of)
    if record_type == "alert":
        members = [each for some in membership.of_alerts(unit, ids).values() for each in some]
        corrections.move_out(unit, [each for each in members if each.misplaced], "corrected")
    route(unit, as_new(unit, record_type, rows), again=True)
    work_out(unit)
    moved = {row_id for row_id, _ in _destinations(unit, ids, alerts_of) - before}
    for row_id in ids:
        details = {"configuration": unit.config.digest, "sent": row_id in moved}
        trail.record(unit, caller.institution, caller.name, f"{record_type}.rerouted", row_id, details)
    return Done(len(moved), refused)


def _members(unit: Unit, case_ids: Collection[str]) -> dict[str, str]:
    """For each alert of these cases, its case."""
    rows = unit.db.execute(select(_member.alert_id, _member.case_id).where(among(_member.case_id, case_ids)))
    return {row.alert_id: row.case_id for row in rows}


def _handed_over(unit: Unit, rows: Sequence[AnyRow]) -> dict[str, str]:
    """It is by its alerts that a case is known to be with a case manager. One that has none would be opened again."""
    empty = {row.id for row in rows if row.connection is None} - set(_members(unit, [row.id for row in rows]).values())
    copied = select(cases.c.follows).where(among(cases.c.follows, empty), cases.c.institution == rows[0].institution)
    found = unit.db.execute(copied).scalars() if empty else ()
    return dict.fromkeys(found, "this case has no alerts and was handed to a case manager already")


def _destinations(unit: Unit, ids: Collection[str], alerts_of: dict[str, str]) -> set[tuple[str, str]]:
    unit.flush()
    sent = select(deliveries.c.record_id, deliveries.c.id).where(among(deliveries.c.record_id, ids))
    placed = select(_member.alert_id, _member.case_id).where(among(_member.alert_id, alerts_of))
    found = {(record_id, delivery_id) for record_id, delivery_id in unit.db.execute(sent)}
    return found | {(alerts_of[alert_id], case_id) for alert_id, case_id in unit.db.execute(placed)}
