"""Which of a vendor's two assessments of one day stands, when one of them is dated by the day alone.

Such a date arrives as midnight, which says nothing about the order. The rating that the vendor says it changed does.
"""

from datetime import datetime, time, timedelta

from hub.domain import Actor, RiskAssessment


def place(actor: Actor, new: RiskAssessment, previous_rating: str | None) -> tuple[Actor, bool]:
    """The actor with whichever stands, and whether a person should check. In doubt the higher score stands."""
    kind = new.type, new.assessed_by
    held = next((each for each in actor.risk_assessments if (each.type, each.assessed_by) == kind), None)
    if held is None or held.rating == new.rating or not _are_unordered(held.assessed_at, new.assessed_at):
        return actor.assessed(new), False
    others = tuple(each for each in actor.risk_assessments if each is not held)
    replaced = actor.model_copy(update={"risk_assessments": (*others, new)})
    is_fall = held.score is not None and new.score is not None and new.score < held.score
    if previous_rating not in (None, held.rating):
        return actor if is_fall else replaced, True
    # An analysis that is delivered again looks just like one that undoes an analyst's later change.
    return replaced, is_fall and not _is_a_day(held.assessed_at)


def _are_unordered(one: datetime | None, other: datetime | None) -> bool:
    if one is None or other is None:
        return False
    first, last = sorted((one, other))
    return (
        _is_a_day(first) and last - first < timedelta(days=1) and last.astimezone(first.tzinfo).date() == first.date()
    )


def _is_a_day(moment: datetime | None) -> bool:
    return moment is not None and moment.time() == time.min
