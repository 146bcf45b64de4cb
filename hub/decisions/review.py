"""Bringing a screening's decision up to date.

Whoever stores an answer or a verdict then locks the screening and reads all of them afresh. The last to take the lock
sees everything, so the order in which they arrive, and the process that they arrive at, make no difference.
"""

from collections.abc import Collection, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from sqlalchemy import select

from hub import findings
from hub.audit import trail
from hub.config.policies import Decision
from hub.decisions.answers import VendorAnswer, load_answers
from hub.decisions.deciding import Reason, Ruling, apply_rules, basis_of, decide
from hub.decisions.rows import ScreeningRow, lock_for_records
from hub.decisions.views import Screening
from hub.domain import Record
from hub.domain.identity import HUB_SOURCE
from hub.records.loading import load_versions
from hub.runtime.unit import Change, Origin, Unit
from hub.sdk import Finding
from hub.store.bulk import among, storable, update_all
from hub.store.tables.screenings import screening_alerts, screenings

_REVIEWED = ("id", "ruling", "reasons", "decision", "decided_at", "revision")


class Review(NamedTuple):
    row: ScreeningRow
    """It must be locked."""
    record: Record | None = None
    answers: Sequence[VendorAnswer] | None = None
    """Like `record`, it spares loading them."""
    blocked_by: str | None = None
    """A verdict's id."""


def review_records(unit: Unit, record_ids: Collection[str]) -> None:
    """After a vendor has answered, or failed to, on these payments or actors."""
    if rows := lock_for_records(unit, record_ids):
        review_all(unit, [Review(row) for row in rows])


def review_alerts(unit: Unit, alert_ids: Collection[str]) -> None:
    """After the standing verdicts of these alerts have changed."""
    if alert_ids:
        raised = select(screening_alerts.c.record_id).where(among(screening_alerts.c.alert_id, alert_ids))
        review_records(unit, set(unit.db.execute(raised).scalars()))


def review_all(unit: Unit, reviews: Sequence[Review]) -> list[Screening]:
    """Returns how each screening stands afterwards."""
    answers = {each.row.id: each.answers for each in reviews if each.answers is not None}
    if unloaded := [each.row for each in reviews if each.answers is None]:
        unit.flush()
        answers.update(load_answers(unit, unloaded))
    bodies, changed = [], []
    for each in reviews:
        row = each.row
        if change := _change(unit, each, answers[row.id]):
            row = replace(row, **change)
            changed.append({name: getattr(row, name) for name in _REVIEWED})
        if row.decision != each.row.decision:
            _announce(unit, row, answers[row.id], each.row.decision)
        bodies.append(Screening.of(row, answers[row.id]))
    update_all(unit.db, screenings, changed)
    return bodies


def _change(unit: Unit, review: Review, answers: Sequence[VendorAnswer]) -> dict[str, Any]:
    row, deciding = review.row, [each for each in answers if not each.shadow]
    is_awaited = unit.now < row.deadline_at and any(each.status == "late" for each in deciding)
    # A blocked payment has been rejected or frozen by now, and no later word may set it moving.
    if row.decision == "block" or (row.decision is None and is_awaited and not review.blocked_by):
        return {}
    ruling = _ruling(unit, row, deciding, review.record)
    decision, reasons = decide(ruling, deciding, {Reason(*each) for each in row.cleared or ()})
    if review.blocked_by:
        decision, reasons = "block", [Reason("verdict", review.blocked_by)]
    change: dict[str, Any] = {"ruling": asdict(ruling), "reasons": [list(reason) for reason in reasons]}
    if decision != row.decision:
        return {**change, "decision": decision, "decided_at": unit.now, "revision": row.revision + 1}
    return {} if change == {"ruling": row.ruling, "reasons": row.reasons} else change


def _ruling(unit: Unit, row: ScreeningRow, deciding: Sequence[VendorAnswer], record: Record | None) -> Ruling:
    basis = basis_of(deciding)
    if row.ruling and row.ruling["basis"] == basis:
        return Ruling(**row.ruling)
    policy = unit.config.policies.get(row.policy)
    if policy is None or policy.settings.screens != row.record_type:
        ruling = Ruling(basis, row.policy, "hold", fault="the policy is no longer in the configuration")
    elif policy.rules:
        if record is None:
            versions = load_versions(unit, [(row.record_type, row.record_id, row.version)])
            record = versions[row.record_id, row.version].record
        ruling = apply_rules(policy.rules, {row.record_type: {**record.__dict__, "id": row.record_id}}, deciding)
    else:
        ruling = Ruling(basis)
    if ruling.fault:
        _report_fault(unit, row, ruling.rule, storable(ruling.fault))
    return ruling


def _report_fault(unit: Unit, row: ScreeningRow, rule: str | None, error: str) -> None:
    finding = Finding(
        kind="policy_fault",
        key=f"{row.policy}/{rule}",
        summary=f"Policy {row.policy} cannot be evaluated on some records, so they are held.",
        details={"policy": row.policy, "rule": rule, "error": error},
        record_ids=(row.record_id,),
    )
    findings.report(unit, row.institution, None, finding)


def _announce(unit: Unit, row: ScreeningRow, answers: Sequence[VendorAnswer], previous: Decision | None) -> None:
    origin = Origin(row.institution, HUB_SOURCE, message_id=row.message_id)
    body = {**Screening.of(row, answers, with_notes=False).model_dump(), "previous": previous}
    unit.changes.append(Change("screening.decided", origin, "screening", row.id, data=body))
    if previous:
        trail.record(unit, row.institution, "hub", "screening.decided", row.id, {"decision": row.decision})
    if previous == "release":
        finding = Finding(
            kind="release_overturned",
            key=row.id,
            summary=f"A released {row.record_type} is now to be {'held' if row.decision == 'hold' else 'blocked'}."
            " It may have gone through already.",
            details={"screening": row.id, "decision": row.decision},
            record_ids=(row.record_id,),
        )
        findings.report(unit, row.institution, None, finding)
