from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.domain import dump_json, parse_json
from hub.domain.jsontext import MAX_DEPTH

scalars = st.none() | st.booleans() | st.integers() | st.text() | st.decimals(-(10**9), 10**9, places=4)
values = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=10)


@given(values)
def test_what_is_written_is_read_back(value):
    assert parse_json(dump_json(value)) == value


def test_a_fraction_is_a_decimal_with_all_its_digits():
    text = b"[0.10,12345678901234567.89,123456789012345678901234567890]"
    assert parse_json(text)[0] == Decimal("0.10")
    assert dump_json(parse_json(text)) == text


def test_a_byte_order_mark_is_skipped():
    assert parse_json(b"\xef\xbb\xbf{}") == parse_json("\ufeff{}") == {}


@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}"), ("[[],", "]")])
def test_nesting_is_limited(opening, closing):
    assert parse_json(opening * (MAX_DEPTH - 1) + "[]" + closing * (MAX_DEPTH - 1))
    for depth in (MAX_DEPTH, 100_000):
        with pytest.raises(ValueError, match="nested more than 64"):
            parse_json(opening * depth + "[]" + closing * depth)


def test_width_and_brackets_in_text_are_not_nesting():
    value = [["\\", '"' + "[{" * 100]] * 100
    assert parse_json(dump_json(value)) == value


@pytest.mark.parametrize(
    "text",
    [
        b"",
        b'{"Ada": ',
        b"NaN",
        b'"Ada\xff"',
        b'"Ada\\ud800"',
        '"Ada\ud800"',
        b'"Ada" 1',
        b"1e" + b"9" * 30,
        b"9" * 5000,
    ],
    ids=range(9),
)
def test_broken_json_is_named_but_not_quoted(text):
    with pytest.raises(ValueError, match="not valid JSON") as error:
        parse_json(text)
    assert "Ada" not in str(error.value)


@given(st.text('[]{}",:\\u0e1.-') | st.binary())
def test_any_input_is_read_faithfully_or_refused(text):
    with suppress(ValueError):
        value = parse_json(text)
        assert parse_json(dump_json(value)) == value
