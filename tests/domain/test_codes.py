import pytest
from hypothesis import given
from hypothesis import strategies as st
from stdnum import iban

from hub.domain import country_code, country_code3, looks_like_iban, normalise_account_number
from hub.domain.codes import fails_iban_check


@pytest.mark.parametrize(
    ("written", "normal"),
    [("nl91 abna\u00a00417.1643-00", "NL91ABNA0417164300"), ("00-12-34/0056", "0012340056"), ("007", "007")],
)
def test_an_account_number_loses_separators_and_case_but_no_zeros(written, normal):
    assert normalise_account_number(written) == normal


@given(st.text("abXY019 -./"))
def test_normalising_twice_changes_nothing(number):
    once = normalise_account_number(number)
    assert normalise_account_number(once) == once


@given(st.text("ABCZ0123456789", min_size=11, max_size=30), st.integers(1, 96))
def test_check_digits_agree_with_the_reference_library(account, error):
    right = int(iban.calc_check_digits(f"NL00{account}"))
    assert not fails_iban_check(f"NL{right:02}{account}")
    assert fails_iban_check(f"NL{(right + error) % 97:02}{account}")


@pytest.mark.parametrize("number", ["", "12345678", "NL91", "NL91ABNA04171643٠٠"])
def test_a_number_that_is_no_iban_cannot_fail_as_one(number):
    assert (looks_like_iban(number), fails_iban_check(number)) == (False, False)


@pytest.mark.parametrize(
    ("text", "two", "three"),
    [
        (" nl ", "NL", "NLD"),
        ("DEU", "DE", "DEU"),
        ("Belgium", "BE", "BEL"),
        ("UK", "GB", "GBR"),
        ("XKX", "XK", None),
        ("Russia", "RU", "RUS"),
        ("Turkey", "TR", "TUR"),
        ("U.A.E.", "AE", "ARE"),
        ("Kosovo", "XK", None),
        ("Cote d’Ivoire", "CI", "CIV"),
        ("Korea (the Democratic People's Republic of)", "KP", "PRK"),
        ("Congo, Democratic Republic of", "CD", "COD"),
        ("St. Kitts & Nevis", "KN", "KNA"),
        ("The Netherlands", "NL", "NLD"),
        ("Deutschland", "DE", "DEU"),
        ("Korea", None, None),
        ("Atlantis", None, None),
        ("", None, None),
    ],
)
def test_a_country_is_recognised_or_left_unknown(text, two, three):
    assert (country_code(text), country_code3(text)) == (two, three)
