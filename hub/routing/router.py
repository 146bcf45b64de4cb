"""Records each change as an event, with what every route made of it, and queues its deliveries."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import select, update

from hub import findings, outbox
from hub.cases.gathering import Gathering, Referral
from hub.config import Route, Target
from hub.domain import Case
from hub.records.sightings import link_sightings
from hub.routing.matching import Decision, decide, routes_for
from hub.routing.sightings import send_once
from hub.runtime.unit import Change, Unit
from hub.sdk import BatchSink, CaseSink, Finding, Screener, Stored
from hub.store.bulk import among, storable
from hub.store.tables.central import verdicts_to_share
from hub.store.tables.deliveries import deliveries
from hub.store.tables.flow import events
from hub.store.tables.records import alerts

_FAULTS_LISTED = 100
_UNMATCHED = Decision()


def route(unit: Unit, changes: Sequence[Change], *, again: bool = False) -> None:
    """With `again`, changes that were routed before go under today's routes, and only to where they have not been."""
    decided = [
        (change, decide(routes, change) if (routes := routes_for(unit.config, change)) else _UNMATCHED)
        for change in changes
    ]
    if sightings := link_sightings(unit, changes):
        send_once(unit, decided, sightings)
    _record_events(unit, decided, again=again)
    _queue(unit, [pair for pair in decided if pair[1].sends], again=again)
    _mark_alerts(unit, [pair for pair in decided if pair[0].record_type == "alert" and pair[0].record], again=again)
    _report_faults(unit, decided)
    if len(unit.config.institutions) > 1:
        _offer_verdicts(unit, [pair for pair in decided if pair[0].type == "verdict.recorded"])


def _record_events(unit: Unit, decided: Sequence[tuple[Change, Decision]], *, again: bool) -> None:
    for change, decision in decided:
        origin, event_type = change.origin, f"{change.record_type}.rerouted" if again else change.type
        row: dict[str, Any] = {
            "institution": origin.institution,
            "type": event_type,
            "record_type": change.record_type,
            "record_id": change.record_id,
            "version": change.version,
            "message_id": origin.message_id,
            "configuration": unit.config.digest,
        }
        if change.data:
            row["data"] = change.data
        if decision.results:
            row["routes"] = {name: storable(result) for name, result in decision.results.items()}
        unit.add(events, row)
        unit.count(origin.institution, origin.source, event_type)
        for name in {chosen.name for chosen, _ in decision.sends}:
            unit.count(origin.institution, origin.source, f"matched.{name}")


def _queue(unit: Unit, decided: Sequence[tuple[Change, Decision]], *, again: bool) -> None:
    sent = _sent_before(unit, decided, again=again)
    referrals: defaultdict[tuple[str, str], list[tuple[Target, Referral]]] = defaultdict(list)
    submitted: defaultdict[tuple[str, str], list[tuple[Target, Stored[Case], Referral]]] = defaultdict(list)
    for change, decision in decided:
        served: set[str] = set()
        for chosen, target in decision.sends:
            key = _once_key(change.record_id, change.version, chosen.event_type, target.name, _kind(target))
            is_repeat = key in sent and _is_once_only(change, chosen, target, again=again)
            if is_repeat or target.name in served:
                continue
            served.add(target.name)
            sent.add(key)
            if not isinstance(target.service, CaseSink):
                outbox.queue(unit, _delivery(unit, change, chosen, target))
                continue
            referral = Referral(change.record_id, chosen.name, change.origin.message_id, chosen.gather_seconds)
            if isinstance(change.record, Case):
                submitted[change.origin.institution, target.name].append((target, change.stored(unit.now), referral))
            else:
                referrals[change.origin.institution, target.name].append((target, referral))
    for (institution, _), some in sorted(submitted.items()):
        Gathering(unit, institution, some[0][0]).hand_over([(held, referral) for _, held, referral in some])
    for (institution, _), pairs in sorted(referrals.items()):
        Gathering(unit, institution, pairs[0][0]).place([referral for _, referral in pairs])


def _kind(target: Target) -> str:
    return "screening" if isinstance(target.service, Screener) else "event"


def _is_once_only(change: Change, chosen: Route, target: Target, *, again: bool) -> bool:
    return again or chosen.event_type != change.type or isinstance(target.service, Screener)


def _once_key(record_id: str, version: int | None, event_type: str, target: str, kind: str) -> tuple[object, ...]:
    if kind != "screening":
        return record_id, target, event_type
    return record_id, target, version if event_type.startswith("actor") else None  # a changed actor is screened anew


def _sent_before(unit: Unit, decided: Sequence[tuple[Change, Decision]], *, again: bool) -> set[tuple[object, ...]]:
    ids = {
        change.record_id
        for change, decision in decided
        if any(_is_once_only(change, *send, again=again) for send in decision.sends)
    }
    if not ids:
        return set()
    unit.flush()
    d = deliveries.c
    query = select(d.record_id, d.version, d.event_type, d.connection + "." + d.service, d.kind)
    rows = unit.db.execute(query.where(among(d.record_id, ids), d.event_type.is_not(None)))
    return {_once_key(*row) for row in rows}


def _delivery(unit: Unit, change: Change, chosen: Route, target: Target) -> dict[str, Any]:
    row = {
        "institution": change.origin.institution,
        "connection": target.connection.name,
        "service": target.service.name,
        "kind": _kind(target),
        "event_type": chosen.event_type,
        "record_type": change.record_type,
        "record_id": change.record_id,
        "version": change.version,
        "data": change.data,
        "shadow": target.shadow,
        "route": chosen.name,
        "message_id": change.origin.message_id,
    }
    if isinstance(target.service, BatchSink):
        return {**row, "state": "gathering", "due_at": unit.now + timedelta(seconds=target.service.wait_seconds)}
    return row


def _mark_alerts(unit: Unit, decided: Sequence[tuple[Change, Decision]], *, again: bool) -> None:
    """Alerts are stored as routed, so only the others cost a second write."""
    marks: dict[str, str] = {}
    for change, decision in decided:
        if change.origin.shadow:
            marks[change.record_id] = "shadow"
        elif decision.faults:
            marks[change.record_id] = "fault"
        elif change.type == "alert.created" and not again:
            if not decision.sends:
                marks[change.record_id] = "unrouted"
        elif decision.sends:
            marks[change.record_id] = "routed"
    mark_routing(unit, marks)


def mark_routing(unit: Unit, marks: Mapping[str, str]) -> None:
    for mark in set(marks.values()):
        ids = [alert_id for alert_id in marks if marks[alert_id] == mark]
        unit.db.execute(update(alerts).where(among(alerts.c.id, ids), alerts.c.routing != mark).values(routing=mark))


def _offer_verdicts(unit: Unit, decided: Sequence[tuple[Change, Decision]]) -> None:
    """Also a verdict that no route shares, since it may reverse one that was shared."""
    for change, decision in decided:
        assert change.data
        if alert_ids := [alert["id"] for alert in change.data["alerts"]]:
            what = {"verdict_id": change.data["id"], "alert_ids": alert_ids, "routes": decision.shared_by}
            unit.add(verdicts_to_share, {"institution": change.origin.institution, **what})


def _report_faults(unit: Unit, decided: Sequence[tuple[Change, Decision]]) -> None:
    faults: defaultdict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)
    for change, decision in decided:
        for chosen, error in decision.faults:
            faults[chosen.institution, chosen.name].append((change.record_id, error))
    for (institution, name), cases in sorted(faults.items()):
        finding = Finding(
            kind="route_fault",
            key=name,
            summary=f"The condition of route {name} cannot be evaluated on some records, so it did not take them.",
            details={"route": name, "error": storable(cases[0][1])},
            record_ids=tuple(record_id for record_id, _ in cases[:_FAULTS_LISTED]),
        )
        findings.report(unit, institution, None, finding)
