from copy import deepcopy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.domain.merge import overlay

keys = st.sampled_from(["code", "role", "name", "text"])
scalars = st.sampled_from([None, "", "a", "b", 0, 1])
values = st.recursive(scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner), max_leaves=8)
records = st.dictionaries(keys, values)


def test_what_a_copy_states_wins_and_the_rest_is_kept():
    stored = {"score": 1, "title": "Old", "url": "u", "extra": {"a": 1, "b": True}}
    assert overlay(stored, {"score": 0, "title": "New", "extra": {"b": False}}) == {
        "score": 0,
        "title": "New",
        "url": "u",
        "extra": {"a": 1, "b": False},
    }


@pytest.mark.parametrize("held", ["text", 0, ["x"], {"x": 1}])
@pytest.mark.parametrize("nothing", [None, "", [], {}])
def test_an_empty_value_erases_nothing(held, nothing):
    assert overlay({"field": held}, {"field": nothing}) == {"field": held}


@pytest.mark.parametrize(
    ("stored", "copy", "merged"),
    [
        (["t1", "t2"], ["t2", "t3"], ["t1", "t2", "t3"]),
        ([0, 0, 5], [0, 0, 5], [0, 0, 5]),
        ([5], [5, 5], [5, 5]),
        ([{"id": "c", "name": "Ada"}], [{"id": "c"}], [{"id": "c", "name": "Ada"}]),
        ([{"id": "c"}], [{"id": "c", "name": "Ada"}], [{"id": "c", "name": "Ada"}]),
        ([{"id": "c"}], [{"id": "d"}], [{"id": "c"}, {"id": "d"}]),
        ([{"code": "R", "text": "old"}], [{"code": "R", "text": "new"}], [{"code": "R", "text": "new"}]),
        ([{"id": "c"}], [{"id": "c", "role": "victim"}], [{"id": "c"}, {"id": "c", "role": "victim"}]),
        ([{"id": "c", "name": "Ada"}], [{"id": "c", "name": None}], [{"id": "c", "name": "Ada"}]),
        ([{"code": None, "text": "a"}], [{"code": None, "text": "b"}], [{"code": None, "text": t} for t in "ab"]),
    ],
)
def test_list_items_are_matched_filled_in_or_added(stored, copy, merged):
    assert overlay({"items": stored}, {"items": copy}) == {"items": merged}


@given(records)
def test_a_record_laid_over_itself_or_nothing_is_unchanged(record):
    assert overlay(record, record) == overlay(record, {}) == overlay({}, record) == record


@given(records, records)
def test_a_copy_that_arrives_twice_changes_nothing_the_second_time(stored, copy):
    before = deepcopy((stored, copy))
    once = overlay(stored, copy)
    assert overlay(once, copy) == once
    assert (stored, copy) == before
