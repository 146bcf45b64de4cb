"""How a screening looks in replies and events."""

from collections.abc import Sequence
from typing import Any

from hub.holds.answers import Heard, hear
from hub.runtime.unit import Unit
from hub.store.statements import AnyRow

Body = dict[str, Any]

_COPIED = ("id", "institution", "record_type", "record_id", "source_id", "policy", "revision", "created_at")


def show(unit: Unit, screenings: Sequence[AnyRow]) -> list[Body]:
    """Unless the rows are locked, read them with `read_at_one_moment`, or a hit could show beside an older release."""
    heard = hear(unit, screenings)
    return [body_of(row, heard[row.id]) for row in screenings]


def body_of(row: AnyRow, heard: Sequence[Heard], *, with_notes: bool = True) -> Body:
    """A note quotes the vendor, who may quote personal data, so events go without."""
    return {
        **{name: getattr(row, name) for name in _COPIED},
        "decision": row.decision or "hold",
        "decided_at": row.decided_at,
        "rule": (row.ruling or {}).get("rule"),
        "reasons": [{"kind": kind, "about": about} for kind, about in row.reasons or ()],
        "answers": [_answer(each, with_notes) for each in heard],
        "alert_ids": [alert_id for each in heard if not each.shadow for alert_id in each.alerts],
    }


def _answer(heard: Heard, with_notes: bool) -> Body:
    return {
        "name": heard.name,
        "service": heard.service,
        "shadow": heard.shadow,
        "status": heard.status,
        "counted_as": None if heard.is_answered or heard.shadow else heard.if_missing,
        "score": heard.score,
        "reasons": heard.reasons,
        "ms": heard.ms,
        "alert_ids": list(heard.alerts),
        "delivery_id": heard.delivery_id,
        "note": heard.note if with_notes else None,
    }
