from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.domain import Account, Actor, Address, RiskAssessment


def rated(rating, day=1, by="vendor", **more):
    return RiskAssessment(rating=rating, assessed_by=by, assessed_at=datetime(2026, 3, day, tzinfo=UTC), **more)


def ada(*assessments, **fields):
    return Actor(source_id="c-1", risk_assessments=assessments, **fields)


def test_a_full_name_is_the_given_one_or_else_its_parts():
    assert ada(name="A. Example", first_name="Ada").full_name == "A. Example"
    assert ada(first_name="Ada", last_name="Example").full_name == "Ada Example"
    assert ada().full_name is None


def test_an_address_reads_as_one_line():
    address = Address(lines=["Unit 2"], street="Fictional Lane", building_number="1", city="Utrecht", country="NL")
    assert str(address) == "Unit 2, Fictional Lane 1, Utrecht, NL"


@given(st.permutations([rated("low", 1), rated("medium", 2), rated("high", 3), rated("high", 3)]))
def test_a_makers_latest_assessment_stands_in_any_order_of_arrival(arrivals):
    actor = ada()
    for assessment in arrivals:
        actor = actor.assessed(assessment)
    assert actor.risk_assessments == (rated("high", 3),)


def test_other_makers_and_types_stand_side_by_side():
    held = (rated("low", by=None), rated("yes", type="pep"))
    assert ada(*held).assessed(rated("high")).risk_assessments == (*held, rated("high"))


def test_a_new_version_keeps_what_vendors_assessed_but_not_what_its_source_withdrew():
    assert ada(name="New").keeping(ada(rated("low", by=None), rated("high"))) == ada(rated("high"), name="New")


@pytest.mark.parametrize(
    ("roles", "owner"),
    [(["representative", "joint_owner", "owner"], "2"), (["joint_owner", "joint_owner"], "0"), (["beneficiary"], None)],
)
def test_an_account_belongs_to_its_first_owner(roles, owner):
    holders = [{"actor_id": str(place), "role": role} for place, role in enumerate(roles)]
    assert Account(source_id="acc-1", holders=holders).owner_id == owner
