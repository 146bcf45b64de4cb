"""Raising a finding once, however often its cause is seen."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Text, cast, func, or_, select, update
from sqlalchemy.dialects.postgresql import insert

from hub.domain.identity import derived_id
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Change, Origin, Unit
from hub.sdk import Finding
from hub.store.bulk import among
from hub.store.statements import AnyRow
from hub.store.tables.flow import findings


def finding_id(institution: str, connection: str | None, kind: str, key: str) -> str:
    return derived_id(institution, connection or "", "finding", kind, key)


def report(unit: Unit, institution: str, connection: str | None, finding: Finding) -> bool:
    """Returns whether anything changed. One that was resolved opens again only if it now says something else."""
    hub_id = finding_id(institution, connection, finding.kind, finding.key)
    if finding.resolved:
        return bool(resolve(unit, [hub_id], withdrawn=True))
    content = {"summary": finding.summary, "details": finding.details, "record_ids": finding.record_ids}
    row = {"id": hub_id, "institution": institution, "connection": connection, "kind": finding.kind, **content}
    opened = unit.db.execute(insert(findings).values(row).on_conflict_do_nothing().returning(findings)).first()
    if opened is None:
        state = unit.db.scalar(select(findings.c.state).where(findings.c.id == hub_id).with_for_update())
        differs = or_(
            findings.c.state == "withdrawn",
            findings.c.summary != finding.summary,
            cast(findings.c.details, Text) != dump_json(finding.details).decode(),
            cast(findings.c.record_ids, Text) != dump_json(finding.record_ids).decode(),
        )
        change = update(findings).where(findings.c.id == hub_id, differs).values(content)
        opened = unit.db.execute(change.values(state="open", resolved_at=None).returning(findings)).first()
        if opened is None or state == "open":
            return opened is not None
    origin = Origin(institution, connection or "hub")
    unit.changes.append(Change("finding.created", origin, "finding", hub_id, data=finding_body(opened)))
    return True


def resolve(unit: Unit, ids: Collection[str], *, withdrawn: bool = False) -> list[str]:
    """An operator resolves a finding. It is withdrawn when its cause has gone, and then opens again if that returns."""
    before = findings.c.state != "withdrawn" if withdrawn else findings.c.state == "open"
    change = update(findings).where(among(findings.c.id, ids), before)
    change = change.values(state="withdrawn" if withdrawn else "resolved", resolved_at=func.now())
    return list(unit.db.execute(change.returning(findings.c.id)).scalars())


def finding_body(row: AnyRow) -> dict[str, Any]:
    return {name: value for name, value in row._asdict().items() if name != "seq"}
