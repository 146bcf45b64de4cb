"""What vendors report of alerts and cases."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from sqlalchemy import select

from hub.cases.reports import apply_case_reports
from hub.cases.verdicts import record_verdict
from hub.config import Connection
from hub.decisions.payment_verdicts import apply_payment_verdict
from hub.domain import Alert
from hub.domain.identity import record_id
from hub.records.loading import load, save_links
from hub.runtime.unit import Origin, Unit
from hub.sdk import AlertLink, AlertVerdict, CaseReport, PaymentVerdict
from hub.store.bulk import among, among_texts
from hub.store.tables.records import alerts, links

Report = AlertLink | AlertVerdict | PaymentVerdict | CaseReport
REPORTS = (AlertLink, AlertVerdict, PaymentVerdict, CaseReport)


def apply_reports(
    unit: Unit, connection: Connection, origin: Origin, reports: Sequence[Report], received_at: datetime
) -> tuple[bool, list[Report]]:
    """Whether any told something new, and those that match nothing yet."""
    unit.flush()
    about_cases = [report for report in reports if isinstance(report, CaseReport)]
    is_news, early = apply_case_reports(unit, connection, origin, about_cases, received_at)
    unmatched: list[Report] = list(early)
    about_alerts = [report for report in reports if not isinstance(report, CaseReport)]
    named = _alerts_named(unit, origin, {each.alert for each in about_alerts if not isinstance(each, PaymentVerdict)})
    for report in about_alerts:
        if isinstance(report, PaymentVerdict):
            told, must_wait = apply_payment_verdict(unit, origin, report)
            is_news |= told
            unmatched += [report] if must_wait else []
        elif not (found := named[report.alert]):
            unmatched.append(report)
        elif isinstance(report, AlertLink):
            held = load(unit, Alert, list(found), connection.name).values()
            stale = [(alert, report.external_id) for alert in held if alert.external_id != report.external_id]
            save_links(unit, connection.name, stale)
            is_news |= bool(stale)
        else:
            for alert_id, institution in found.items():
                owner, actor = replace(origin, institution=institution), f"connection:{connection.name}"
                is_news |= record_verdict(unit, owner, actor, "alert", alert_id, report.verdict) is not None
    return is_news, unmatched


def _alerts_named(unit: Unit, origin: Origin, names: set[str]) -> defaultdict[str, dict[str, str]]:
    """For each name, the hub id and institution of the alert that this connection raised or was sent under it."""
    found: defaultdict[str, dict[str, str]] = defaultdict(dict)
    if not names:
        return found
    own_ids = [record_id(origin.institution, origin.source, "alert", name) for name in names]
    own = select(alerts.c.source_id, alerts.c.id, alerts.c.institution).where(among(alerts.c.id, own_ids))
    for name, alert_id, institution in unit.db.execute(own):
        found[name][alert_id] = institution
    if others := names - found.keys():
        c = links.c
        sent = select(c.external_id, c.record_id, c.institution).where(among_texts(c.external_id, others))
        for name, alert_id, institution in unit.db.execute(
            sent.where(c.connection == origin.connection, c.record_type == "alert")
        ):
            found[name][alert_id] = institution
    return found
