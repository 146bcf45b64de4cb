"""What vendors report of alerts and cases."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import select

from hub.cases.reports import apply_case_reports
from hub.cases.verdicts import NewVerdict, record_verdicts
from hub.config import Connection
from hub.decisions.payment_verdicts import apply_payment_verdict
from hub.domain import Alert
from hub.domain.identity import record_id
from hub.intake.lagging import without_lagging
from hub.intake.shared_ids import hits_known_as, spared_by
from hub.records.loading import load, save_external_ids
from hub.routing.consequences import update_links
from hub.runtime.unit import Origin, Unit
from hub.sdk import AlertLink, AlertVerdict, CaseReport, PaymentVerdict
from hub.store.bulk import among, among_texts
from hub.store.ids import is_id
from hub.store.tables.records import alerts, links

Report = AlertLink | AlertVerdict | PaymentVerdict | CaseReport
REPORTS = (AlertLink, AlertVerdict, PaymentVerdict, CaseReport)


def apply_reports(
    unit: Unit, connection: Connection, origin: Origin, reports: Sequence[Report], received_at: datetime
) -> tuple[bool, list[Report]]:
    """Whether any told something new, and those that match nothing yet."""
    update_links(unit)
    unit.flush()
    about_cases = [report for report in reports if isinstance(report, CaseReport)]
    is_news, early = apply_case_reports(unit, connection, origin, about_cases, received_at)
    unmatched: list[Report] = list(early)
    about_alerts = [report for report in reports if isinstance(report, AlertLink | AlertVerdict)]
    is_linked = _apply_links(unit, connection, origin, [each for each in about_alerts if isinstance(each, AlertLink)])
    named = _alerts_named(unit, origin, {each.alert for each in about_alerts}, by_hub_id=bool(connection.offers.own))
    hits = hits_known_as(unit, connection.name, {it.alert for it in about_alerts if isinstance(it, AlertVerdict)})
    for name, rows in hits.items():  # also where the screener has pushed an alert of that id
        named[name] |= {row.id: row.institution for row in rows}
    unmatched += [report for report in about_alerts if not named[report.alert]]
    said = [(key, each) for each in about_alerts if isinstance(each, AlertVerdict) for key in named[each.alert]]
    said = [(key, each) for key, each in said if key not in spared_by(each, hits[each.alert])]
    given = [
        NewVerdict("alert", key, named[each.alert][key], each.verdict, each.observed_at, apart_from=each.apart_from)
        for key, each in without_lagging(unit, connection, said)
    ]
    is_news |= is_linked | bool(record_verdicts(unit, origin, f"connection:{connection.name}", given, received_at))
    for report in reports:
        if isinstance(report, PaymentVerdict):
            told, must_wait = apply_payment_verdict(unit, origin, report, received_at)
            is_news |= told
            unmatched += [report] if must_wait else []
    return is_news, unmatched


def _apply_links(unit: Unit, connection: Connection, origin: Origin, reports: Sequence[AlertLink]) -> bool:
    named = _alerts_named(unit, origin, {report.alert for report in reports})
    external_ids = {alert_id: report.external_id for report in reports for alert_id in named[report.alert]}
    known = load(unit, Alert, external_ids, connection.name).values()
    stale = [(alert, external_ids[alert.id]) for alert in known if alert.external_id != external_ids[alert.id]]
    save_external_ids(unit, connection.name, stale)
    return bool(stale)


def _alerts_named(
    unit: Unit, origin: Origin, names: set[str], *, by_hub_id: bool = False
) -> defaultdict[str, dict[str, str]]:
    """For each name, the hub id and institution of the alert that this connection raised or was sent under it."""
    found: defaultdict[str, dict[str, str]] = defaultdict(dict)
    if not names:
        return found
    if by_hub_id:  # the institution's own systems may speak of any of its alerts
        query = select(alerts.c.id).where(among(alerts.c.id, filter(is_id, names)))
        for alert_id in unit.db.scalars(query.where(alerts.c.institution == origin.institution)):
            found[alert_id][alert_id] = origin.institution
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
