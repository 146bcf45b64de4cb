"""What waits for a vendor or for a person. Counting stops at a limit, so that a flood does not blind the operator."""

from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, ScalarSelect, Table, func, literal_column, select, text

from hub.operations.queries.filters import is_overdue, is_unrouted
from hub.runtime.unit import Unit
from hub.store.tables.flow import parked, quarantine
from hub.store.tables.records import alerts, cases
from hub.store.tables.screenings import screenings

COUNT_LIMIT = 10_000


def _first(state: str, order: str) -> str:
    return f"""(
        SELECT id, kind, state, due_at, created_at, lease_until, log IS NOT NULL AS was_tried FROM deliveries
        WHERE institution = :institution AND connection = :connection AND state = '{state}'
        ORDER BY {order} LIMIT {COUNT_LIMIT}
    )"""


# Time spent gathering alerts for a case, or events for a batch, is meant, and does not count as waiting.
_BACKLOG = text(f"""
    WITH unfinished AS MATERIALIZED (
        {_first("pending", "due_at")} UNION ALL {_first("gathering", "service, seq")}
        UNION ALL {_first("dead", "id")} UNION ALL {_first("uncertain", "id")}
    )
    SELECT CASE WHEN state = 'pending' AND lease_until > now() THEN 'sending' ELSE state END, count(*),
           min(CASE WHEN state IN ('dead', 'uncertain') THEN NULL
                    WHEN was_tried THEN created_at WHEN due_at <= now() THEN due_at END)
    FROM unfinished GROUP BY 1
    UNION ALL
    SELECT 'batched', count(*), NULL FROM (
        SELECT FROM unfinished batch, LATERAL (
            SELECT FROM deliveries WHERE batch_id = batch.id AND state = 'batched' OFFSET 0
        ) members WHERE batch.kind = 'batch' LIMIT {COUNT_LIMIT}
    ) batched
""")
# Steps from each kind to the next, so that a flood of one kind hides no other.
_OPEN = "FROM findings WHERE institution = :institution AND state = 'open'"
_FINDINGS = text(f"""
    WITH RECURSIVE kinds(name) AS (
        SELECT min(kind) {_OPEN}
        UNION ALL SELECT (SELECT min(kind) {_OPEN} AND kind > name) FROM kinds WHERE name IS NOT NULL
    )
    SELECT name, (SELECT count(*) FROM (SELECT {_OPEN} AND kind = name LIMIT {COUNT_LIMIT}) found) AS number
    FROM kinds WHERE name IS NOT NULL
""")


class Backlog(BaseModel):
    pending: int = 0
    sending: int = 0
    gathering: int = 0
    batched: int = 0
    dead: int = 0
    uncertain: int = 0


class Attention(BaseModel):
    holds: int = Field(description="Payments and customers that screening holds.")
    conflicts: int = Field(description="Alerts on which two systems' verdicts disagree.")
    quarantined: int
    parked: int = Field(description="Reports that wait for the alert or case that they are about.")
    unrouted_alerts: int
    overdue_cases: int
    findings: dict[str, int] = Field(description="Open findings by kind.")


def read_backlog(unit: Unit, institution: str, connection: str) -> tuple[Backlog, datetime | None]:
    """Also since when the oldest delivery has waited."""
    rows = unit.db.execute(_BACKLOG, {"institution": institution, "connection": connection}).all()
    oldest = min((since for _, _, since in rows if since), default=None)
    return Backlog(**{state: count for state, count, _ in rows}), oldest


def read_attention(unit: Unit, institution: str) -> Attention:
    def count(table: Table, *conditions: ColumnElement[bool]) -> ScalarSelect[int]:
        found = select(table.c.institution).where(table.c.institution == institution, *conditions).limit(COUNT_LIMIT)
        return select(func.count()).select_from(found.subquery()).scalar_subquery()

    counts = select(
        count(screenings, screenings.c.decision == literal_column("'hold'")).label("holds"),
        count(quarantine, quarantine.c.state == "open").label("quarantined"),
        count(parked).label("parked"),
        count(alerts, is_unrouted()).label("unrouted_alerts"),
        count(cases, is_overdue(unit, institution)).label("overdue_cases"),
    )
    findings = {row.name: row.number for row in unit.db.execute(_FINDINGS, {"institution": institution})}
    conflicts = findings.get("verdict_conflict", 0)
    return Attention(**unit.db.execute(counts).one()._asdict(), conflicts=conflicts, findings=findings)
