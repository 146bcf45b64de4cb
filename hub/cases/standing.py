"""Which verdict stands on an alert or a case, and what follows when that changes."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sqlalchemy import func, select, update

from hub import findings
from hub.cases.verdict_history import RecordedVerdict, latest, verdicts_by_id, verdicts_on
from hub.runtime.unit import Origin, Unit
from hub.sdk import Finding
from hub.store.bulk import among, update_all
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import alerts, case_alerts, cases


def resolve_case_verdict(unit: Unit, case: AnyRow) -> bool:
    """Returns whether the case's verdict now says something new."""
    history = verdicts_on(unit, [case.id])[case.id]
    before, now = next((each for each in history if each.row.id == case.verdict_id), None), latest(history)
    if now is None or now is before:
        return False
    update_all(unit.db, cases, [_standing_columns(case.id, now)])
    return _is_news(now, before)


def resolve_alert_verdicts(
    unit: Unit, origin: Origin, alert_ids: Collection[str], cause: RecordedVerdict | None = None
) -> list[AnyRow]:
    """Give each alert its own latest verdict, or else its cases'. Returns the alerts for which that is news."""
    unit.flush()
    a, member = alerts.c, case_alerts.c
    query = select(a.id, a.institution, a.source, a.source_id, a.connection, a.routing, a.verdict_id)
    rows = unit.db.execute(query.where(among(a.id, alert_ids)).order_by(a.id).with_for_update()).all()
    within = select(member.alert_id, member.case_id).where(among(member.alert_id, alert_ids), member.confirmed)
    cases_of = defaultdict(list)
    for alert_id, case_id in unit.db.execute(within):
        cases_of[alert_id].append(case_id)
    history = verdicts_on(unit, set(alert_ids).union(*cases_of.values()))
    earlier = verdicts_by_id(unit, [row.verdict_id for row in rows if row.verdict_id])
    changed, decided = [], []
    for alert in rows:
        inherited = [each for case_id in cases_of[alert.id] for each in history[case_id]]
        standing = latest(history[alert.id]) or latest(inherited)
        if cause and alert.routing != "shadow":
            _check_for_conflict(unit, alert, [*history[alert.id], *inherited], cause)
        if standing and standing.row.id != alert.verdict_id:
            changed.append(_standing_columns(alert.id, standing))
            if _is_news(standing, earlier.get(alert.verdict_id)):
                decided.append(alert)
                _send_to_source(unit, origin, alert, standing)
    update_all(unit.db, alerts, changed)
    unit.redecided.update(row["id"] for row in changed)
    return decided


def _is_news(now: RecordedVerdict, before: RecordedVerdict | None) -> bool:
    return before is None or not now.verdict.says_the_same_as(before.verdict)


def _standing_columns(record_id: str, given: RecordedVerdict) -> dict[str, Any]:
    said = given.verdict.model_dump(include={"outcome", "typology", "decided_at"})
    return {"id": record_id, "verdict_id": given.row.id, **said}


def _send_to_source(unit: Unit, origin: Origin, alert: AnyRow, standing: RecordedVerdict) -> None:
    if alert.connection is None:  # the institution's own systems read the alert, or take verdict.recorded
        return
    d = deliveries.c
    stopped = (d.record_id == alert.id, d.kind == "verdict", d.state == "dead", d.in_doubt.is_(None))
    replaced = {"state": "skipped", "note": "a later verdict replaced it", "awaits": None, "finished_at": func.now()}
    unit.db.execute(update(deliveries).where(*stopped).values(replaced))
    if alert.connection != standing.row.connection:
        where = {"institution": alert.institution, "connection": alert.connection, "kind": "verdict"}
        what = {"record_type": "alert", "record_id": alert.id, "message_id": origin.message_id}
        unit.queue({**where, **what, "data": {"verdict_id": standing.row.id, "outcome": standing.verdict.outcome}})


def _check_for_conflict(unit: Unit, alert: AnyRow, given: list[RecordedVerdict], cause: RecordedVerdict) -> None:
    """Two systems that disagree need a person. A verdict through the API is that person's word, and ends it."""
    finding_id = findings.finding_id(alert.institution, None, "verdict_conflict", alert.id)
    if cause.row.connection is None:
        findings.resolve(unit, [finding_id], withdrawn=True)
        return
    last_word = max((each.row.seq for each in given if each.row.connection is None), default=0)
    voices = {each.row.connection for each in given if each.row.seq >= last_word}
    opinions = {
        voice or "api": opinion.verdict.outcome
        for voice in voices
        if (opinion := latest(each for each in given if each.row.connection == voice))
    }
    if {"suspicious", "not_suspicious"} <= set(opinions.values()):
        said = dict(sorted(opinions.items()))
        summary = "Verdicts on one alert disagree: " + ", ".join(f"{who} says {said[who]}" for who in said) + "."
        finding = Finding(kind="verdict_conflict", key=alert.id, summary=summary, details=said, record_ids=(alert.id,))
        findings.report(unit, alert.institution, None, finding)
    elif len(opinions) > 1:
        findings.resolve(unit, [finding_id], withdrawn=True)
