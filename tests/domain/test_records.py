from decimal import Decimal
from functools import reduce

import pytest

from hub.domain import Alert, Verdict, describe


def problem(**fields):
    with pytest.raises(ValueError) as error:
        Alert(**{"source_id": "a-1", **fields})
    return describe(error.value)


def nested(depth):
    return reduce(lambda inner, _: {"a": inner}, range(depth), 1)


@pytest.mark.parametrize(
    ("fields", "place"),
    [
        ({"source_id": "a\x00"}, "source_id"),
        ({"title": "line\n\x00"}, "title"),
        ({"reasons": ["\x00"]}, "reasons.0.text"),
        ({"extra": {"a": [{"b": "\x00"}]}}, "extra"),
        ({"extra": {"a": {"\x00": 1}}}, "extra"),
    ],
)
def test_a_nul_is_refused_wherever_it_hides(fields, place):
    assert problem(**fields) == f"{place}: contains a NUL character"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"source_id": ""}, "at least 1"),
        ({"source_id": 7}, "valid string"),
        ({"source_id": "x" * 401}, "at most 400"),
        ({"title": "x" * 65_537}, "at most 65536"),
        ({"title": "\ud800"}, "unicode"),
        ({"score": 1.01}, "less than or equal to 1"),
        ({"score": float("nan")}, "finite"),
        ({"raised_at": "2026-03-01T09:00:00"}, "timezone"),
        ({"raised_at": "0001-01-01T00:00:00+01:00"}, "between 1900 and 2999"),
        ({"titel": "x"}, "titel: unknown field"),
        ({"\x00": "x"}, "\\u0000: unknown field"),
        ({"extra": nested(33)}, "nested more than 32"),
        ({"extra": {"a": Decimal("1e-999")}}, "out of range"),
        ({"extra": {"a": float("inf")}}, "out of range"),
        ({"extra": {"a": b"bytes"}}, "only JSON values"),
        ({"extra": {"a": {None: 1}}}, "only JSON values"),
        ({"extra": {"a": "\ud800"}}, "Unicode"),
    ],
    ids=lambda value: "" if isinstance(value, dict) else None,
)
def test_what_cannot_be_stored_is_refused_with_its_cause(fields, cause):
    assert cause in problem(**fields)


def test_extra_may_be_nested_up_to_the_limit():
    assert Alert(source_id="a-1", extra=nested(32)).extra == nested(32)


def test_a_problem_repeats_no_value():
    assert "Ada" not in problem(kind="Ada", score="Ada", raised_at="Ada", subjects=["Ada"], other="Ada")


def test_screening_never_shares_a_case_with_monitoring():
    kinds = ["mule", "scam", "kyc", "customer_screening", "transaction_screening"]
    assert [Alert(source_id="a", kind=kind).case_kind for kind in kinds] == ["monitoring", "monitoring", *kinds[2:]]


@pytest.mark.parametrize(
    ("later", "same"),
    [
        ({"note": "Reworded"}, True),
        ({"typology": "mule"}, True),
        ({"typology": "scam"}, False),
        ({"action": "block"}, False),
        ({"outcome": "inconclusive"}, False),
    ],
)
def test_a_verdict_is_news_only_if_it_adds_or_changes_something(later, same):
    earlier = Verdict(outcome="suspicious", typology="mule")
    assert Verdict(**{"outcome": "suspicious", **later}).says_the_same_as(earlier) is same
