"""What each vendor of a screening has said so far."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from hub.config.policies import Decision
from hub.decisions.rows import ScreeningRow
from hub.runtime.unit import Unit
from hub.store.bulk import id_list
from hub.store.statements import AnyRow, Statement
from hub.store.tables.screenings import screening_alerts

Status = Literal["clean", "hit", "late", "down", "failed"]

# An operator can send a check again as a new delivery. The newest gives the state, and a hit by any stands.
_ANSWERS = Statement("""
    SELECT asked.id, checks.ids[1] AS newest, d.state, d.note, a.hit, a.score, a.reasons, a.ms, (
        SELECT json_agg(json_build_array(alerts.id, alerts.outcome, v.data ->> 'action') ORDER BY alerts.seq)
        FROM screening_alerts raised
        JOIN alerts ON alerts.id = raised.alert_id LEFT JOIN verdicts v ON v.id = alerts.verdict_id
        WHERE raised.delivery_id = ANY(checks.ids)
    ) AS alerts
    FROM unnest((SELECT CAST(:ids AS uuid[]))) AS asked(id)
    CROSS JOIN LATERAL (
        SELECT array_agg(again.id ORDER BY again.seq DESC) || asked.id AS ids
        FROM deliveries original JOIN deliveries again USING (record_id, connection, service, version)
        WHERE original.id = asked.id AND again.seq > original.seq
    ) checks
    LEFT JOIN deliveries d ON d.id = checks.ids[1]
    LEFT JOIN LATERAL (
        SELECT * FROM screening_answers WHERE delivery_id = ANY(checks.ids) ORDER BY hit DESC, created_at LIMIT 1
    ) a ON true
""")


@dataclass(frozen=True)
class VendorAnswer:
    name: str
    """As the policy names the vendor."""
    service: str
    delivery_id: str
    shadow: bool
    if_missing: Decision
    status: Status
    alerts: Mapping[str, Decision]
    """Those that it raised, each with what its standing verdict means for the payment."""
    score: float | None = None
    reasons: Sequence[str] = ()
    ms: int | None = None
    note: str | None = None

    @property
    def is_answered(self) -> bool:
        return self.status in ("clean", "hit")


def meaning_of(outcome: str | None, action: str | None) -> Decision:
    """An analyst can find a payment suspicious and still let it go, so a stated action comes before the outcome."""
    meanings: dict[str | None, Decision] = {
        "release": "release",
        "block": "block",
        "not_suspicious": "release",
        "suspicious": "block",
    }
    return meanings.get(action or outcome, "hold")


def note_alerts(unit: Unit, institution: str, delivery_id: str, record_id: str, alert_ids: Iterable[str]) -> None:
    check = {"institution": institution, "delivery_id": delivery_id, "record_id": record_id}
    for alert_id in set(alert_ids):
        unit.add(screening_alerts, {**check, "alert_id": alert_id})


def load_answers(unit: Unit, screenings: Sequence[ScreeningRow]) -> dict[str, list[VendorAnswer]]:
    """For each screening's id, its vendors in the policy's order."""
    ids = id_list(ask["delivery_id"] for screening in screenings for ask in screening.asks)
    found = {row.id: row for row in _ANSWERS.run(unit.db, ids=ids)}
    return {each.id: [_vendor_answer(ask, found[ask["delivery_id"]]) for ask in each.asks] for each in screenings}


def _vendor_answer(ask: Mapping[str, Any], row: AnyRow) -> VendorAnswer:
    alerts = {alert_id: meaning_of(outcome, action) for alert_id, outcome, action in row.alerts or ()}
    ask = {**ask, "delivery_id": row.newest}
    if row.hit is not None:
        status: Status = "hit" if row.hit else "clean"
        return VendorAnswer(**ask, status=status, alerts=alerts, score=row.score, reasons=row.reasons, ms=row.ms)
    if row.state != "pending":
        return VendorAnswer(**ask, status="failed", alerts=alerts, note=row.note)
    return VendorAnswer(**ask, status="down" if row.note else "late", alerts=alerts, note=row.note)
