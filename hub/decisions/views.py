"""How a screening looks in replies and events."""

from collections.abc import Sequence
from typing import Any

from hub.decisions.answers import VendorAnswer, load_answers
from hub.runtime.unit import Unit
from hub.store.statements import AnyRow

Body = dict[str, Any]

_COPIED = ("id", "institution", "record_type", "record_id", "source_id", "policy", "revision", "created_at")


def show(unit: Unit, screenings: Sequence[AnyRow]) -> list[Body]:
    """Unless the rows are locked, read them with `read_at_one_moment`, or a hit could show beside an older release."""
    answers = load_answers(unit, screenings)
    return [body_of(row, answers[row.id]) for row in screenings]


def body_of(row: AnyRow, answers: Sequence[VendorAnswer], *, with_notes: bool = True) -> Body:
    """A note quotes the vendor, who may quote personal data, so events go without."""
    return {
        **{name: getattr(row, name) for name in _COPIED},
        "decision": row.decision or "hold",
        "decided_at": row.decided_at,
        "rule": (row.ruling or {}).get("rule"),
        "reasons": [{"kind": kind, "about": about} for kind, about in row.reasons or ()],
        "answers": [_answer(each, with_notes) for each in answers],
        "alert_ids": [alert_id for each in answers if not each.shadow for alert_id in each.alerts],
    }


def _answer(answers: VendorAnswer, with_notes: bool) -> Body:
    return {
        "name": answers.name,
        "service": answers.service,
        "shadow": answers.shadow,
        "status": answers.status,
        "counted_as": None if answers.is_answered or answers.shadow else answers.if_missing,
        "score": answers.score,
        "reasons": answers.reasons,
        "ms": answers.ms,
        "alert_ids": list(answers.alerts),
        "delivery_id": answers.delivery_id,
        "note": answers.note if with_notes else None,
    }
