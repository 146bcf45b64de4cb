from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.domain import Money, parse_json

currencies = st.sampled_from(["EUR", "JPY", "BHD", "CLF", "NLG"])


@pytest.mark.parametrize(
    ("value", "currency", "text"),
    [
        ("12.5", "EUR", "12.50"),
        ("12.5000", "EUR", "12.50"),
        (12, "BHD", "12.000"),
        ("1E+3", "JPY", "1000"),
        ("0.00000010", "EUR", "0.0000001"),
        ("-0.00", "EUR", "0.00"),
        ("999999999999999999.999999999", "EUR", "999999999999999999.999999999"),
    ],
)
def test_an_amount_has_one_written_form(value, currency, text):
    money = Money(value=value, currency=currency)
    assert (money.model_dump()["value"], str(money)) == (text, f"{text} {currency}")


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (0.1, "never a float"),
        ("NaN", "finite"),
        ("-Infinity", "finite"),
        ("1e18", "18 digits"),
        ("1e999999999", "18 digits"),
        ("1e-10", "9 decimals"),
        ("1e-999999999", "9 decimals"),
        ("1." + "0" * 40 + "1", "9 decimals"),
        ("12,50", "valid decimal"),
        (True, "Decimal"),
    ],
)
def test_an_amount_that_cannot_be_held_exactly_is_refused(value, cause):
    with pytest.raises(ValueError, match=cause):
        Money(value=value, currency="EUR")


@pytest.mark.parametrize("currency", ["eur", "EURO", "ZZZ", ""])
def test_an_unknown_currency_is_refused(currency):
    with pytest.raises(ValueError, match="ISO 4217"):
        Money(value=1, currency=currency)
    with pytest.raises(ValueError, match="ISO 4217"):
        Money.from_minor_units(1, currency)


@pytest.mark.parametrize(("currency", "value"), [("EUR", "12.34"), ("JPY", "1234"), ("BHD", "1.234")])
def test_minor_units_follow_the_currency(currency, value):
    assert Money.from_minor_units(1234, currency).value == Decimal(value)


def test_minor_units_are_never_rounded():
    with pytest.raises(ValueError, match="finer"):
        Money(value="0.005", currency="EUR").minor_units()


@given(st.integers(-(10**18) + 1, 10**18 - 1), currencies)
def test_minor_units_come_back_unchanged(units, currency):
    assert Money.from_minor_units(units, currency).minor_units() == units


@given(st.integers(-(10**27) + 1, 10**27 - 1), currencies)
def test_a_json_number_keeps_every_digit(digits, currency):
    value = Decimal(digits).scaleb(-9)
    money = Money.model_validate(parse_json(f'{{"value": {value:f}, "currency": "{currency}"}}'))
    assert money.value == value
    assert Money.model_validate(parse_json(money.model_dump_json())) == money
