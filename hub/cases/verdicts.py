"""Appending a verdict, unless it is a repeat, and following it through to the alerts that it decides."""

from dataclasses import replace
from typing import Literal

from sqlalchemy import insert, select

from hub.audit import trail
from hub.cases import membership
from hub.cases.standing import resolve_alert_verdicts, resolve_case_verdict
from hub.cases.verdict_history import RecordedVerdict, verdicts_on
from hub.domain import Verdict
from hub.records.bodies import verdict_body
from hub.records.loading import row_by_id
from hub.runtime.unit import Change, Origin, Unit
from hub.store.ids import new_id
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import RECORD_TABLES, verdicts


def record_verdict(
    unit: Unit, origin: Origin, actor: str, target: Literal["alert", "case"], record_id: str, verdict: Verdict
) -> RecordedVerdict | None:
    """Returns None for a vendor's repeat. Raises `NotFound` if the institution has no such alert or case."""
    record = row_by_id(unit, RECORD_TABLES[target], origin.institution, record_id, lock=True)
    echo = False
    if origin.connection:
        history = [
            each for each in verdicts_on(unit, [record_id])[record_id] if each.row.connection == origin.connection
        ]
        if _is_repeat(verdict, history):
            return None
        echo = target == "alert" and _is_echo(unit, origin.connection, record_id, verdict, history)
        verdict = _with_typology(unit, origin.connection, verdict)
    verdict = verdict.model_copy(update={"decided_at": verdict.decided_at or unit.now})
    row = {"id": new_id(), "institution": origin.institution, "record_type": target, "record_id": record_id}
    how = {"connection": origin.connection, "echo": echo, "message_id": origin.message_id}
    data = verdict.model_dump(exclude_defaults=True)
    given = RecordedVerdict.of(
        unit.db.execute(insert(verdicts).values({**row, **how, "data": data}).returning(verdicts)).one()
    )
    if not echo:
        details = {"verdict": given.row.id, "outcome": verdict.outcome, "action": verdict.action}
        trail.record(unit, origin.institution, actor, "verdict.recorded", record_id, details)
        _follow_through(unit, origin, record, given)
    return given


def _follow_through(unit: Unit, origin: Origin, record: AnyRow, given: RecordedVerdict) -> None:
    is_news = False
    alert_ids = [record.id]
    if given.row.record_type == "case":
        if origin.connection is None:  # whoever decides through the API sees the case as the hub has it
            membership.confirm(unit, record.id, None)
        is_news = resolve_case_verdict(unit, record)
        alert_ids = membership.members(unit, record.id, confirmed_only=True)
    decided = resolve_alert_verdicts(unit, origin, alert_ids, cause=given)
    if is_news or decided:
        if given.row.record_type == "alert" and record.routing == "shadow":
            origin = replace(origin, shadow=True)
        named = [{"id": alert.id, "source": alert.source, "source_id": alert.source_id} for alert in decided]
        body = {**verdict_body(given.row), "alerts": named}
        unit.changes.append(Change("verdict.recorded", origin, given.row.record_type, record.id, data=body))


def _is_repeat(verdict: Verdict, history: list[RecordedVerdict]) -> bool:
    """A poll reports the same closure every minute, and a webhook may come twice."""
    if verdict.decided_at:
        candidates = [each for each in history if each.verdict.decided_at == verdict.decided_at]
    else:
        candidates = [max(history, key=lambda each: each.rank)] if history else []
    return any(
        verdict.says_the_same_as(each.verdict) and verdict.code in (None, each.verdict.code) for each in candidates
    )


def _is_echo(unit: Unit, connection: str, alert_id: str, verdict: Verdict, history: list[RecordedVerdict]) -> bool:
    """Whether this may be the hub's own write: we sent this outcome, and the vendor has not moved on since."""
    d = deliveries.c
    feedback = select(d.state, d.lease, d.log, d.data, d.created_at).where(d.record_id == alert_id, d.kind == "verdict")
    rows = unit.db.execute(feedback.where(d.connection == connection).order_by(d.seq))
    sent = [row for row in rows if _may_have_arrived(row)]
    for heard in history:
        earlier = [row for row in sent if row.created_at <= heard.row.recorded_at]
        if heard.row.echo:  # it shows that the vendor has come as far as the delivery that it repeats
            repeated = [row for row in earlier if row.data["outcome"] == heard.verdict.outcome]
            sent = [row for row in sent if not repeated or row.created_at >= repeated[-1].created_at]
        else:
            sent = sent[len(earlier) :]
    return any(row.data["outcome"] == verdict.outcome for row in sent)


def _may_have_arrived(delivery: AnyRow) -> bool:
    unknown = any(attempt["result"] == "unknown" for attempt in delivery.log or ())
    return unknown or delivery.lease is not None or delivery.state in ("delivered", "uncertain")


def _with_typology(unit: Unit, connection: str, verdict: Verdict) -> Verdict:
    typologies = unit.config.connections[connection].settings.typologies
    if verdict.outcome == "suspicious" and verdict.typology is None and verdict.code in typologies:
        return verdict.model_copy(update={"typology": typologies[verdict.code]})
    return verdict
