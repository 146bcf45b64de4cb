"""Listing and resolving findings."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, select

from hub.access.roles import Principal
from hub.audit import trail
from hub.domain.base import Id
from hub.findings import finding_body, resolve
from hub.operations.queries.filters import Paging
from hub.operations.queries.paging import page
from hub.operations.repair.bulk import Action, Choice, Selection, Tally, mend_one, one_by_one
from hub.records.loading import row_by_id
from hub.runtime.errors import WrongState
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.statements import AnyRow
from hub.store.tables.flow import findings

State = Literal["open", "resolved", "withdrawn"]


class StoredFinding(BaseModel):
    id: str
    institution: str
    connection: str | None
    kind: str
    summary: str
    details: dict[str, Any]
    record_ids: list[str]
    state: State = Field(description="`resolved` by an operator, or `withdrawn` because its cause has gone.")
    created_at: datetime
    resolved_at: datetime | None


class FindingFilter(BaseModel):
    connection: Id | None = None
    kind: Id | None = None

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        for name in ("connection", "kind", "state"):
            if value := getattr(self, name, None):
                yield findings.c[name] == value


class FindingQuery(FindingFilter, Paging):
    state: State | None = None


class FindingSelection(FindingFilter, Selection):
    pass


def find(hub: Hub, caller: Principal, wanted: FindingQuery) -> tuple[list[dict[str, Any]], str | None]:
    with hub.unit(caller.institution, reporting=True) as unit:
        query = select(findings).where(findings.c.institution == caller.institution, *wanted.conditions())
        rows, cursor = page(unit, query, findings.c.seq, wanted.request)
    return [finding_body(row) for row in rows], cursor


def get(hub: Hub, caller: Principal, finding_id: str) -> dict[str, Any]:
    with hub.unit(caller.institution) as unit:
        return finding_body(row_by_id(unit, findings, caller.institution, finding_id))


def resolve_one(hub: Hub, caller: Principal, finding_id: str) -> None:
    mend_one(hub, caller.institution, findings, finding_id, _resolving(caller))


def resolve_all(hub: Hub, caller: Principal, chosen: FindingSelection) -> Tally:
    choice = Choice(hub, caller.institution, findings, chosen, list(chosen.conditions()), findings.c.state == "open")
    return choice.mend(_resolving(caller))


def _resolving(caller: Principal) -> Action:
    def act(unit: Unit, row: AnyRow) -> None:
        if not resolve(unit, [row.id]):
            raise WrongState(f"this finding is {row.state} already")
        trail.record(unit, row.institution, caller.name, "finding.resolved", row.id, {"kind": row.kind})

    return one_by_one(act)
