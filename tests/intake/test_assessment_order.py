from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from hub.domain import Actor, RiskAssessment
from hub.intake.assessment_order import place

SCORES = {"Low": 0.2, "Medium": 0.5, "High": 0.9}


def change(rating, hour=0, day=17):
    at = datetime(2026, 3, day, hour, tzinfo=ZoneInfo("Asia/Tokyo"))
    return RiskAssessment(rating=rating, score=SCORES[rating], assessed_at=at, assessed_by="vendor")


@pytest.mark.parametrize(
    ("held", "new", "previous", "stands", "is_in_doubt"),
    [
        (change("Low", 9), change("High"), "Low", "High", False),
        (change("Low", 23), change("High"), None, "High", False),
        (change("High"), change("Low", 9), "High", "Low", False),
        (change("High"), change("Low", 9), "Medium", "High", True),  # the analyst's change came late
        (change("High", 9), change("Medium"), "Low", "High", True),  # the analysis came late
        (change("High", 9), change("Low"), "High", "Low", True),
        (change("High"), change("Low"), "High", "Low", False),
        (change("Low", 9), change("High", day=16), "Low", "Low", False),
        (change("High", 9), change("Low", day=18), "Medium", "Low", False),
        (change("Low", 8, day=18), change("High"), "Low", "High", False),  # still the 17th in UTC
        (change("Low", 10, day=18), change("High"), "Low", "Low", False),
        (change("Low", day=18), change("High"), "Low", "Low", False),
        (change("Low", 9), change("High", 8), "Low", "Low", False),
    ],
)
def test_which_of_two_assessments_stands(held, new, previous, stands, is_in_doubt):
    stored = Actor.model_validate_json(Actor(source_id="7", risk_assessments=[held]).model_dump_json())
    actor, doubt = place(stored, new, previous)
    assert ([each.rating for each in actor.risk_assessments], doubt) == ([stands], is_in_doubt)


@pytest.mark.parametrize(
    ("held", "again", "previous", "is_in_doubt"),
    [
        (change("Low", 9), change("High"), "Low", True),
        (change("High", 9), change("Low"), "High", False),
        (change("High"), change("Medium"), "Low", False),
        (change("Low"), change("High", 9), "Low", False),
        (change("High"), change("High", 9), "Low", False),
    ],
)
def test_a_repeat_leaves_the_actor_as_it_is(held, again, previous, is_in_doubt):
    stored = Actor(source_id="7", risk_assessments=[held])
    assert place(stored, again, previous, is_repeat=True) == (stored, is_in_doubt)
