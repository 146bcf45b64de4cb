"""Screenings that their process left undecided."""

from sqlalchemy import func

from hub.decisions.review import review_where
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.screenings import screenings

_AT_A_TIME = 200


def decide_overdue(hub: Hub) -> None:
    """A screening whose process died before deciding is held, and so listed, though its caller never asks again."""
    overdue = screenings.c.decision.is_(None) & (screenings.c.deadline_at < func.now())
    transact(hub, EVERY_INSTITUTION, lambda unit: review_where(unit, overdue, _AT_A_TIME))
