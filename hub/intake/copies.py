"""The copies that several institutions may have of one alert of a shared connection."""

from collections.abc import Collection, Sequence

from sqlalchemy import update

from hub import findings
from hub.domain import Alert
from hub.domain.identity import record_id
from hub.runtime.unit import Origin, Unit
from hub.sdk import Finding
from hub.store.bulk import among
from hub.store.tables.records import alerts

_SUMMARY = (
    "The source of an alert now says that it concerns another institution's account. Your verdict on it is not passed"
    " on: review anything that was done because of it."
)


def copy_ids(unit: Unit, connection: str, source_ids: Collection[str]) -> list[str]:
    return [record_id(name, connection, "alert", each) for name in unit.config.institutions for each in source_ids]


def supersede_others(unit: Unit, owner: Origin, handed: Sequence[Alert]) -> None:
    """Each of these is about one account, so a copy at another institution went there before a correction."""
    is_wrong = alerts.c.institution != owner.institution
    ids = copy_ids(unit, owner.source, [alert.source_id for alert in handed])
    change = update(alerts).where(among(alerts.c.id, ids), alerts.c.superseded != is_wrong).values(superseded=is_wrong)
    for row in unit.db.execute(change.returning(alerts.c.id, alerts.c.institution, alerts.c.superseded)).all():
        finding = Finding(
            kind="alert_reassigned", key=row.id, summary=_SUMMARY, record_ids=(row.id,), resolved=not row.superseded
        )
        findings.report(unit, row.institution, None, finding)
