"""Two vendors side by side, on the records that both have answered."""

from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import text

from hub.config import Config
from hub.config.policies import Screened
from hub.config.routes import find_target
from hub.runtime.unit import Unit
from hub.sdk import Screener
from hub.store.statements import AnyRow

# Nobody works a shadow's alerts, so the truth is taken for the record: the verdicts on whatever any check raised on
# it, and on its screening. One that says suspicious outweighs the rest.
_SIDES = text("""
    WITH pairs AS MATERIALIZED (
        SELECT DISTINCT ON (a.record_id, CASE WHEN a.record_type = 'actor' THEN a.version END)
            a.record_id, a.hit AS a_hit, b.hit AS b_hit, a.ms AS a_ms, b.ms AS b_ms
        FROM screening_answers a JOIN screening_answers b ON b.record_id = a.record_id
        WHERE a.institution = :institution AND a.record_type = :record_type AND a.service = :a AND b.service = :b
          AND (a.record_type = 'transaction' OR a.version = b.version)
          AND least(a.created_at, b.created_at) >= coalesce(CAST(:since AS timestamptz), '-infinity')
          AND least(a.created_at, b.created_at) < coalesce(CAST(:until AS timestamptz), 'infinity')
        ORDER BY a.record_id, CASE WHEN a.record_type = 'actor' THEN a.version END, a.created_at, b.created_at
    ), truth AS (
        SELECT record_id, bool_or(outcome = 'suspicious') AS is_suspicious FROM (
            SELECT raised.record_id, alerts.outcome FROM screening_alerts raised
            JOIN alerts ON alerts.id = raised.alert_id WHERE raised.institution = :institution
            UNION ALL
            SELECT s.record_id, v.data ->> 'outcome' FROM verdicts v JOIN screenings s ON s.id = v.record_id
            WHERE v.institution = :institution AND v.record_type = 'screening'
        ) given WHERE outcome IN ('suspicious', 'not_suspicious') GROUP BY record_id
    )
    SELECT side.name, count(*) AS compared, count(*) FILTER (WHERE side.hit) AS hits,
        count(*) FILTER (WHERE a_hit AND b_hit) AS both_hit,
        count(*) FILTER (WHERE side.hit AND is_suspicious) AS confirmed,
        count(*) FILTER (WHERE side.hit AND NOT is_suspicious) AS cleared,
        count(*) FILTER (WHERE NOT side.hit AND is_suspicious) AS missed,
        percentile_disc(ARRAY[0.5, 0.99]) WITHIN GROUP (ORDER BY side.ms) AS times
    FROM pairs LEFT JOIN truth USING (record_id),
        LATERAL (VALUES ('a', a_hit, a_ms), ('b', b_hit, b_ms)) AS side(name, hit, ms)
    GROUP BY side.name
""")


class ComparedVendor(BaseModel):
    service: str
    hits: int = 0
    alert_rate: float | None = None
    only_hits: int = Field(default=0, description="Hits on records that the other called clean.")
    median_ms: int | None = None
    p99_ms: int | None = None
    confirmed: int = Field(default=0, description="Hits on records that were found suspicious.")
    cleared: int = Field(default=0, description="Hits on records that were found not suspicious.")
    missed: int = Field(default=0, description="Records that it called clean and that were found suspicious.")
    precision: float | None = Field(default=None, description="`confirmed` as a share of `confirmed` and `cleared`.")


class Comparison(BaseModel):
    compared: int = Field(description="How many records both have answered.")
    both_hit: int
    agreement: float | None = Field(description="The share that both called a hit or both called clean.")
    a: ComparedVendor
    b: ComparedVendor


def service_named(config: Config, institution: str, record_type: Screened, name: str) -> str:
    """Raises `ValueError`. A full name is taken as it is where the connection is gone, as a trial's may be."""
    connection, _, service = name.partition(".")
    if service and connection not in config.connections:
        return name
    own = {key: each for key, each in config.connections.items() if each.institution == institution}
    return find_target(name, institution, f"{record_type}.created", own, Screener).name


def compare(
    unit: Unit,
    institution: str,
    record_type: Screened,
    services: tuple[str, str],
    period: tuple[datetime | None, datetime | None],
) -> Comparison:
    (a, b), (since, until) = services, period
    which = {"institution": institution, "record_type": record_type, "a": a, "b": b, "since": since, "until": until}
    rows = {row.name: row for row in unit.db.execute(_SIDES, which)}
    first, second = _vendor(a, rows.get("a")), _vendor(b, rows.get("b"))
    compared, both_hit = (rows["a"].compared, rows["a"].both_hit) if rows else (0, 0)
    agreement = _share(compared - first.only_hits - second.only_hits, compared)
    return Comparison(compared=compared, both_hit=both_hit, agreement=agreement, a=first, b=second)


def _vendor(service: str, row: AnyRow | None) -> ComparedVendor:
    if row is None:
        return ComparedVendor(service=service)
    return ComparedVendor(
        service=service,
        hits=row.hits,
        alert_rate=_share(row.hits, row.compared),
        only_hits=row.hits - row.both_hit,
        median_ms=row.times[0],
        p99_ms=row.times[1],
        confirmed=row.confirmed,
        cleared=row.cleared,
        missed=row.missed,
        precision=_share(row.confirmed, row.confirmed + row.cleared),
    )


def _share(part: int, whole: int) -> float | None:
    return round(part / whole, 6) if whole else None
