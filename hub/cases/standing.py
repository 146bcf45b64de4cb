"""Bringing the standing verdicts of cases and alerts up to date, and what follows when one changes."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hub import findings, outbox
from hub.cases import membership, networks, ranking
from hub.cases.states import LockedCases
from hub.cases.verdict_history import RecordedVerdict, latest, verdicts_by_id, verdicts_on
from hub.domain.identity import CORE_SOURCE
from hub.records.bodies import verdict_body
from hub.runtime.unit import Change, Origin, Unit
from hub.sdk import Finding
from hub.store.bulk import id_list, update_all, uuids
from hub.store.statements import AnyRow, Statement
from hub.store.tables.central import verdicts_to_share
from hub.store.tables.records import alerts, cases

_LOCK_ALERTS = Statement(f"""
    SELECT id, institution, source, source_id, kind, connection, routing, verdict_id FROM alerts
    WHERE id = ANY({uuids("ids")}) ORDER BY id FOR UPDATE
""")
# Those that a case was opened with were there before any reopening, even one that a slow clock dates earlier.
_CASES_OF = Statement(f"""
    SELECT m.alert_id, m.case_id, c.reopened_at, CASE
            WHEN c.source = 'hub' AND c.reopened_at[1] < c.created_at
                AND NOT EXISTS (SELECT FROM case_alerts WHERE case_id = m.case_id AND joined_at < m.joined_at)
            THEN c.reopened_at[1] - interval '1 second' ELSE m.joined_at
        END AS joined_at,
        EXISTS (SELECT FROM case_alerts WHERE case_id = m.case_id AND alert_id <> m.alert_id) AS has_others
    FROM case_alerts m, LATERAL (SELECT reopened_at, source, created_at FROM cases WHERE id = m.case_id OFFSET 0) c
    WHERE m.alert_id = ANY({uuids("ids")}) AND m.confirmed
""")


def resolve_case_verdicts(unit: Unit, case_ids: Collection[str]) -> list[RecordedVerdict]:
    """Returns those that now stand and say something new."""
    locked, history = LockedCases(unit, case_ids), verdicts_on(unit, case_ids)
    changed, news = [], []
    for case_id, case in locked.items():
        before = next((each for each in history[case_id] if each.row.id == case.row.verdict_id), None)
        if (now := latest(history[case_id])) is None:
            continue
        if not now.is_under_review(case.reopened_at):
            case.on("decided", unit.now)
            if case.row.connection is None:  # there is no case manager to close it
                case.on("seen_closed", unit.now)
        if now is not before:
            changed.append(_standing_columns(case_id, now))
            news += [now] if _is_news(now, before) else []
    locked.write(CORE_SOURCE)
    update_all(unit.db, cases, changed)
    return news


def resolve_alert_verdicts(
    unit: Unit, alert_ids: Collection[str], of_cases: Sequence[RecordedVerdict] = (), origin: Origin | None = None
) -> None:
    """Give each alert the verdict that stands, and pass that on where it is news. `of_cases` are news already."""
    rows = _LOCK_ALERTS.run(unit.db, ids=id_list(alert_ids)) if alert_ids else []
    own, within = _verdicts_for(unit, rows)
    earlier = verdicts_by_id(unit, [row.verdict_id for row in rows if row.verdict_id])
    announced: dict[str, tuple[RecordedVerdict, list[AnyRow]]] = {each.row.id: (each, []) for each in of_cases}
    changed, undecided, disagreements, restated = [], [], [], []
    for alert in rows:
        now, before = ranking.standing(own[alert.id], within[alert.id]), earlier.get(alert.verdict_id)
        given = [*own[alert.id], *(each for case in within[alert.id] for each in case.inherited)]
        if alert.routing != "shadow" and (len(given) > 1 or before):
            disagreements.append((alert, ranking.disagreement(given)))
        if (now.row.id if now else None) == alert.verdict_id:
            continue
        changed.append(_standing_columns(alert.id, now))
        if now is None:
            undecided.append(alert)
        elif _is_news(now, before):
            announced.setdefault(now.row.id, (now, []))[1].append(alert)
        elif alert.kind == "mule_network" or any(each.reopened_at for each in within[alert.id]):
            restated.append((alert, now))  # the earlier one may have been kept back, as out of date
    update_all(unit.db, alerts, changed)
    unit.redecided.update(row["id"] for row in changed)
    replaced = [*undecided, *(each for each, _ in restated), *(it for _, some in announced.values() for it in some)]
    outbox.withdraw_dead_verdicts(unit, [each.id for each in replaced])
    for given_now, decided in sorted(announced.values(), key=lambda pair: pair[0].row.seq):
        _announce(unit, given_now, decided, origin)
    for alert, given_again in restated:
        _send_back(unit, alert, given_again)
    networks.review(unit, [each.id for each in replaced if each.kind == "mule_network"])
    _report_withdrawals(unit, undecided)
    _report_disagreements(unit, disagreements)


def _verdicts_for(
    unit: Unit, rows: Sequence[AnyRow]
) -> tuple[Mapping[str, list[RecordedVerdict]], Mapping[str, list[ranking.Membership]]]:
    """What a case manager said of an alert while it had it under the wrong customer does not count."""
    ids = [row.id for row in rows]
    corrections = [each for each in membership.departures_of(unit, "alert_id", ids) if each.reason == "corrected"]
    members = _CASES_OF.run(unit.db, ids=id_list(ids)) if ids else []
    history, within = verdicts_on(unit, {*ids, *(each.case_id for each in members)}), defaultdict(list)
    for each in members:
        case = ranking.Membership(history[each.case_id], each.reopened_at or (), each.joined_at, each.has_others)
        within[each.alert_id].append(case)
    for left in corrections:
        history[left.alert_id] = [
            each
            for each in history[left.alert_id]
            if not (left.connection and each.row.connection == left.connection and each.row.recorded_at <= left.left_at)
        ]
    return history, within


def _is_news(now: RecordedVerdict, before: RecordedVerdict | None) -> bool:
    return before is None or not now.verdict.says_the_same_as(before.verdict)


def _standing_columns(record_id: str, given: RecordedVerdict | None) -> dict[str, Any]:
    said = {name: getattr(given.verdict, name) if given else None for name in ("outcome", "typology", "decided_at")}
    return {"id": record_id, "verdict_id": given.row.id if given else None, **said}


def _announce(unit: Unit, given: RecordedVerdict, decided: Sequence[AnyRow], cause: Origin | None) -> None:
    """The institution's own systems read the alert, or take the event. A vendor gets a delivery."""
    row = given.row
    origin = Origin(row.institution, row.connection or CORE_SOURCE, row.connection, row.message_id)
    if (cause and cause.shadow) or (row.record_type == "alert" and decided[0].routing == "shadow"):
        origin = replace(origin, shadow=True)
    for alert in decided:
        _send_back(unit, alert, given)
    named = [{"id": alert.id, "source": alert.source, "source_id": alert.source_id} for alert in decided]
    body = {**verdict_body(row), "alerts": named}
    unit.changes.append(Change("verdict.recorded", origin, row.record_type, row.record_id, data=body))


def _send_back(unit: Unit, alert: AnyRow, given: RecordedVerdict) -> None:
    row = given.row
    if alert.connection not in (None, row.connection):
        where = {"institution": alert.institution, "connection": alert.connection, "kind": "verdict"}
        what = {"record_type": "alert", "record_id": alert.id, "message_id": row.message_id}
        outbox.queue(unit, {**where, **what, "data": {"verdict_id": row.id, "outcome": given.verdict.outcome}})


def _report_withdrawals(unit: Unit, undecided: Sequence[AnyRow]) -> None:
    for alert in undecided:
        told = alert.connection or "its source"
        summary = (
            f"An alert has left its case, and so lost its verdict. {told} may have been told that verdict already."
        )
        finding = Finding(
            kind="verdict_withdrawn",
            key=f"{alert.id}/{alert.verdict_id}",
            summary=summary,
            details={"verdict": alert.verdict_id},
            record_ids=(alert.id,),
        )
        findings.report(unit, alert.institution, None, finding)
        if len(unit.config.institutions) > 1:  # another institution may have been warned on the strength of it
            unit.add(verdicts_to_share, {"institution": alert.institution, "alert_ids": [alert.id], "routes": []})


def _report_disagreements(unit: Unit, found: Sequence[tuple[AnyRow, dict[str, str]]]) -> None:
    ended = []
    for alert, said in found:
        if not said:
            ended.append(findings.finding_id(alert.institution, None, "verdict_conflict", alert.id))
            continue
        summary = "Verdicts on one alert disagree: " + ", ".join(f"{who} says {said[who]}" for who in said) + "."
        finding = Finding(kind="verdict_conflict", key=alert.id, summary=summary, details=said, record_ids=(alert.id,))
        findings.report(unit, alert.institution, None, finding)
    if ended:
        findings.resolve(unit, ended, withdrawn=True)
