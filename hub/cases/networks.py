"""A network can gain a suspect after it was looked at. A verdict that cleared it does not speak for that one."""

from collections.abc import Collection
from typing import Any

from hub import findings
from hub.domain import Alert
from hub.runtime.unit import Unit
from hub.sdk import Finding
from hub.store.bulk import id_list, uuids
from hub.store.statements import Statement

_SUMMARY = (
    "A network that you cleared has gained a suspected account since it was looked at. Look again, and give a verdict"
    " on the alert itself."
)
# A case manager was shown the alert as it was when it joined the case.
_THEN_AND_NOW = Statement(f"""
    SELECT a.id, a.institution, a.data, CASE WHEN a.outcome = 'not_suspicious' AND a.updated_at > seen.at THEN (
        SELECT data FROM record_versions WHERE record_id = a.id AND created_at <= seen.at ORDER BY version DESC LIMIT 1
    ) END AS earlier
    FROM alerts a LEFT JOIN LATERAL (
        SELECT least(v.recorded_at, (
            SELECT joined_at FROM case_alerts WHERE case_id = v.record_id AND alert_id = a.id
        )) AS at FROM verdicts v WHERE v.id = a.verdict_id
    ) seen ON true
    WHERE a.id = ANY({uuids("ids")})
""")


def review(unit: Unit, alert_ids: Collection[str]) -> set[str]:
    """Returns those that have outgrown the verdict that cleared them. Each has a finding for as long as that lasts."""
    outgrown = set()
    for row in _THEN_AND_NOW.run(unit.db, ids=id_list(alert_ids)) if alert_ids else ():
        if row.earlier and _suspects(row.data) - _suspects(row.earlier):
            outgrown.add(row.id)
        about = {"key": row.id, "record_ids": (row.id,), "resolved": row.id not in outgrown}
        findings.report(unit, row.institution, None, Finding(kind="network_grew", summary=_SUMMARY, **about))
    return outgrown


def _suspects(data: Any) -> set[str | None]:
    return {each.account_number for each in Alert.model_validate(data).subjects if each.role in ("primary", "related")}
