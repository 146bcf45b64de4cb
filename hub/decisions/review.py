"""Bringing a screening's decision up to date.

Whoever stores an answer or a verdict then locks the screening and reads all of them afresh. The last to take the lock
sees everything, so the order in which they arrive, and the process that they arrive at, make no difference.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hub import findings
from hub.audit import trail
from hub.cases import corrections, holding, membership
from hub.config.policies import Decision
from hub.decisions.answers import Evidence, VendorAnswer, load_evidence
from hub.decisions.deciding import Reason, Ruling, apply_rules, basis_of, decide
from hub.decisions.rounds import renew, withdraw_outdated
from hub.decisions.rows import ScreeningRow, lock_for_records
from hub.decisions.views import Screening
from hub.domain import Record
from hub.domain.identity import HUB_SOURCE
from hub.records import links
from hub.records.loading import load_versions
from hub.runtime.unit import Change, Origin, Unit
from hub.sdk import Finding
from hub.store.bulk import id_list, storable, update_all, uuids
from hub.store.statements import Statement
from hub.store.tables.screenings import screenings

_REVIEWED = ("id", "ruling", "reasons", "decision", "decided_at", "revision")
_BEHIND = Statement(f"""
    SELECT record_id FROM screening_alerts WHERE alert_id = ANY({uuids("ids")})
    UNION SELECT s.record_id FROM record_links l,
        LATERAL (SELECT record_id FROM screenings WHERE record_id = l.target_id LIMIT 1) s
    WHERE l.record_id = ANY({uuids("ids")}) AND l.role IN ('subject', 'named')
""")
_BLOCKS = Statement(f"""
    SELECT id, record_id FROM (SELECT * FROM screenings WHERE record_id = ANY({uuids("ids")}) OFFSET 0) s
    WHERE decision = 'block' ORDER BY seq
""")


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


def records_behind(unit: Unit, alert_ids: Collection[str]) -> set[str]:
    """The screened payments and actors on which these alerts may bear."""
    if not alert_ids:
        return set()
    unit.flush()
    return {row.record_id for row in _BEHIND.run(unit.db, ids=id_list(alert_ids))}


def review_all(unit: Unit, reviews: Sequence[Review]) -> list[Screening]:
    """Returns how each screening stands afterwards."""
    unit.flush()
    known = {each.row.id: each.answers for each in reviews if each.answers is not None}
    evidence = load_evidence(unit, [each.row for each in reviews], known)
    _give_own_cases(unit, reviews, evidence)
    withdraw_outdated(unit, [each.row for each in reviews])
    blocks = _earlier_blocks(unit, [each.row for each in reviews])
    after = {each.row.id: _reviewed(unit, each, evidence[each.row.id], blocks) for each in reviews}
    # The names that a held payment's references lead to may have changed meanwhile.
    freed = [it.row for it in reviews if it.row.decision == "hold" and after[it.row.id].decision == "release"]
    if renewed := renew(unit, [row for row in freed if row.record_type == "transaction"]):
        unit.flush()
        evidence |= load_evidence(unit, list(renewed.values()))
        after |= {row.id: _reviewed(unit, Review(row), evidence[row.id], blocks) for row in renewed.values()}
    changed = [after[each.row.id] for each in reviews if after[each.row.id] is not each.row]
    update_all(unit.db, screenings, [{name: getattr(row, name) for name in _REVIEWED} for row in changed])
    bodies = [Screening.of(after[each.row.id], evidence[each.row.id]) for each in reviews]
    for each, body in zip(reviews, bodies, strict=True):
        if after[each.row.id].decision != each.row.decision:
            _announce(unit, after[each.row.id], body, each.row.decision)
    return bodies


def _give_own_cases(unit: Unit, reviews: Sequence[Review], evidence: Mapping[str, Evidence]) -> None:
    """An alert may be in its customer's case already, if it came before the payment was screened."""
    for row in (each.row for each in reviews):
        if alert_ids := evidence[row.id].hits.unmarked:
            holding.note(unit, dict.fromkeys(alert_ids, row.record_id))
            if placed := [key for key, some in membership.of_alerts(unit, alert_ids).items() if some]:
                corrections.follow(unit, links.relink(unit, row.institution, placed))


def _earlier_blocks(unit: Unit, rows: Sequence[ScreeningRow]) -> dict[str, str]:
    """For each of these actors that has been blocked, the latest screening that says so."""
    actors = {row.record_id for row in rows if row.record_type == "actor"}
    return {row.record_id: row.id for row in _BLOCKS.run(unit.db, ids=id_list(actors))} if actors else {}


def _reviewed(unit: Unit, review: Review, evidence: Evidence, blocks: Mapping[str, str]) -> ScreeningRow:
    row, deciding = review.row, [each for each in evidence.answers if not each.shadow]
    is_awaited = unit.now < row.deadline_at and any(each.status == "late" for each in deciding)
    # A blocked payment has been rejected or frozen by now, and no later word may set it moving.
    if row.decision == "block" or (row.decision is None and is_awaited and not review.blocked_by):
        return row
    ruling = _ruling(unit, row, deciding, review.record)
    further = [(meaning, Reason("alert", alert_id)) for alert_id, meaning in evidence.hits.others.items()]
    if row.record_id in blocks:
        further.append(("hold", Reason("blocked_before", blocks[row.record_id])))
    decision, reasons = decide(ruling, deciding, {Reason(*each) for each in row.cleared or ()}, further)
    if review.blocked_by:
        decision, reasons = "block", [Reason("verdict", review.blocked_by)]
    change: dict[str, Any] = {"ruling": dict(vars(ruling)), "reasons": [list(reason) for reason in reasons]}
    if decision != row.decision:
        return replace(row, **change, decision=decision, decided_at=unit.now, revision=row.revision + 1)
    return row if change == {"ruling": row.ruling, "reasons": row.reasons} else replace(row, **change)


def _ruling(unit: Unit, row: ScreeningRow, deciding: Sequence[VendorAnswer], record: Record | None) -> Ruling:
    basis, stored = basis_of(deciding), row.ruling
    # One from data format 1 did not ask what would hold without the hit.
    if stored and stored["basis"] == basis and ("without_hits" in stored or row.decision != "hold"):
        return Ruling(**stored)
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
    return replace(ruling, allow_unread=list(policy.settings.allow_unread) if policy else [])


def _report_fault(unit: Unit, row: ScreeningRow, rule: str | None, error: str) -> None:
    finding = Finding(
        kind="policy_fault",
        key=f"{row.policy}/{rule}",
        summary=f"Policy {row.policy} cannot be evaluated on some records, so they are held.",
        details={"policy": row.policy, "rule": rule, "error": error},
        record_ids=(row.record_id,),
    )
    findings.report(unit, row.institution, None, finding)


def _announce(unit: Unit, row: ScreeningRow, shown: Screening, previous: Decision | None) -> None:
    origin = Origin(row.institution, HUB_SOURCE, message_id=row.message_id)
    body = {**shown.model_dump(), "previous": previous}
    for answer in body["answers"]:
        answer["note"] = None  # it quotes the vendor, who may quote personal data
    if row.decision == "block" and row.record_type == "actor":
        unit.to_review.add(row.record_id)  # for its other screenings
    unit.changes.append(Change("screening.decided", origin, "screening", row.id, data=body))
    if previous:
        trail.record(unit, row.institution, "hub", "screening.decided", row.id, {"decision": row.decision})
    if previous == "release":
        finding = Finding(
            kind="release_overturned",
            key=row.id,
            summary=f"A released {row.record_type} is now to be {'held' if row.decision == 'hold' else 'blocked'}."
            " It may have gone through already.",
            details={"screening": row.id, "decision": row.decision, "revision": row.revision},
            record_ids=(row.record_id,),
        )
        findings.report(unit, row.institution, None, finding)
    elif row.decision == "release" and row.round > 1 and not (shown.alert_ids or row.asks[0].get("is_edited")):
        # Only its references led further, and what they led to was clean.
        overturned = findings.finding_id(row.institution, None, "release_overturned", row.id)
        findings.resolve(unit, [overturned], withdrawn=True)
