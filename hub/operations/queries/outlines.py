"""What touches a customer but may speak of others, so that their evidence tells only that it exists."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Literal, cast

from pydantic import BaseModel, Field
from sqlalchemy import func, select

from hub.cases import membership
from hub.operations.queries.records import show
from hub.operations.queries.views import StoredAlert
from hub.records.links import linked_to
from hub.runtime.unit import Unit
from hub.store.bulk import among, among_texts
from hub.store.statements import AnyRow
from hub.store.tables.flow import findings
from hub.store.tables.records import alerts


class OtherAlert(BaseModel):
    id: str
    source: str
    source_id: str
    created_at: datetime
    why: Literal["named", "corrected"] = Field(
        description="It is about another customer and names this one or their payment, or did so before a correction."
    )
    left_case_ids: list[str] = Field(description="This customer's cases that it was taken out of.")


class FindingOutline(BaseModel):
    id: str
    kind: str
    summary: str
    state: str
    created_at: datetime


def about_others(unit: Unit, rows: Sequence[AnyRow], actor_id: str) -> set[str]:
    """Of these alerts, those that are about one or more customers, and not this one."""
    shown = cast(list[StoredAlert], show(unit, "alert", rows))
    subjects = {each.id: {who.id for who in each.customers if who.is_subject} for each in shown}
    return {alert_id for alert_id, ids in subjects.items() if ids and actor_id not in ids}


def other_alerts(unit: Unit, actor_id: str, own_ids: set[str], naming: Collection[str]) -> list[OtherAlert]:
    left: dict[str, list[str]] = {}
    for each in membership.departures_of(unit, "case_id", own_ids):
        left.setdefault(each.alert_id, []).append(each.case_id)
    former = {*left, *unit.db.scalars(linked_to([actor_id], ["former"]))} - own_ids
    a = alerts.c
    query = select(a.id, a.source, a.source_id, a.created_at).where(among(a.id, former.union(naming)))
    return [
        OtherAlert(
            **row._asdict(), why="corrected" if row.id in former else "named", left_case_ids=left.get(row.id, [])
        )
        for row in unit.db.execute(query.order_by(a.seq))
    ]


def findings_on(unit: Unit, institution: str, record_ids: Collection[str]) -> list[FindingOutline]:
    f = findings.c
    named = func.json_array_elements_text(f.record_ids).column_valued()
    query = select(f.id, f.kind, f.summary, f.state, f.created_at).order_by(f.seq)
    query = query.where(f.institution == institution, select(named).where(among_texts(named, record_ids)).exists())
    return [FindingOutline(**row._asdict()) for row in unit.db.execute(query)]
