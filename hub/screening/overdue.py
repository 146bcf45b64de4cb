"""Screenings that their process left undecided."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import func, select

from hub.decisions.review import Review, review_all
from hub.decisions.rows import lock_all
from hub.routing.isolation import in_one_transaction
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.screenings import screenings

_AT_A_TIME = 200


def decide_overdue(hub: Hub) -> None:
    """A screening whose process died before deciding is held, and so listed, though its caller never asks again."""
    s, due = screenings.c, defaultdict(list)
    with hub.unit(EVERY_INSTITUTION) as unit:
        for row in unit.db.execute(select(s.id, s.institution).where(s.decision.is_(None), s.deadline_at < func.now())):
            due[row.institution].append(row.id)
    for institution, ids in due.items():
        for start in range(0, len(ids), _AT_A_TIME):
            in_one_transaction(hub, "decide_overdue", institution, ids[start : start + _AT_A_TIME], _decide)


def _decide(unit: Unit, ids: Sequence[str]) -> None:
    review_all(unit, [Review(row) for row in lock_all(unit, ids).values()])
