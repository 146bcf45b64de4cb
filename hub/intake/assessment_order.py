"""Which of a vendor's two assessments of one day stands, when one of them is dated by the day alone.

Such a date arrives as midnight, which says nothing about the order. The rating that the vendor says it changed does.
"""

from collections.abc import Collection
from datetime import UTC, datetime, time

from sqlalchemy import select

from hub.domain import Actor, RiskAssessment
from hub.domain.identity import derived_id
from hub.runtime.unit import Unit
from hub.store.bulk import among_texts
from hub.store.tables.records import record_keys


class SeenAssessments:
    """An actor holds only the assessment that stands, so the others are remembered here. Lock the actors first."""

    def __init__(self, unit: Unit, institution: str, asked: Collection[tuple[str, RiskAssessment]]) -> None:
        self._unit, self._institution = unit, institution
        unit.flush()
        c, keys = record_keys.c, [_key(*each) for each in asked]
        self._seen = set(unit.db.scalars(select(c.key).where(c.institution == institution, among_texts(c.key, keys))))

    def note(self, actor_id: str, assessment: RiskAssessment) -> bool:
        """Returns whether it came before. One without a date may be another day's, and is never a repeat."""
        key = _key(actor_id, assessment)
        if key in self._seen:
            return True
        if assessment.assessed_at:
            self._seen.add(key)
            whose = {"institution": self._institution, "record_type": "actor", "record_id": actor_id}
            self._unit.add(record_keys, {**whose, "key": key})
        return False


def _key(actor_id: str, assessment: RiskAssessment) -> str:
    return f"assessed:{derived_id(actor_id, assessment.model_dump_json(exclude_defaults=True))}"


def place(
    actor: Actor, new: RiskAssessment, previous_rating: str | None, *, is_repeat: bool = False
) -> tuple[Actor, bool]:
    """The actor with whichever stands, and whether a person should check. In doubt the higher score stands."""
    kind = new.type, new.assessed_by
    held = next((each for each in actor.risk_assessments if (each.type, each.assessed_by) == kind), None)
    if held is None or held.rating == new.rating or not _are_unordered(held.assessed_at, new.assessed_at):
        return actor if is_repeat and held else actor.assessed(new), False
    others = tuple(each for each in actor.risk_assessments if each is not held)
    replaced = actor.model_copy(update={"risk_assessments": (*others, new)})
    is_fall = held.score is not None and new.score is not None and new.score < held.score
    if is_repeat:  # a second analysis of the day with the same result would look the same, and a rise must not be lost
        return actor, _is_a_day(new.assessed_at) and previous_rating == held.rating and not is_fall
    if previous_rating not in (None, held.rating):
        return actor if is_fall else replaced, True
    # An analysis that is delivered late looks just like one that undoes an analyst's later change.
    return replaced, is_fall and not _is_a_day(held.assessed_at)


def _are_unordered(one: datetime | None, other: datetime | None) -> bool:
    if one is None or other is None:
        return False
    if _is_a_day(one) and _is_a_day(other):
        return one.date() == other.date()
    day, moment = (one, other) if _is_a_day(one) else (other, one)
    # The vendor does not say whether its day is the institution's or UTC's.
    return _is_a_day(day) and day.date() in {moment.astimezone(zone).date() for zone in (day.tzinfo, UTC)}


def _is_a_day(moment: datetime | None) -> bool:
    return moment is not None and moment.time() == time.min
