"""Account numbers and country codes, as different systems write them."""

import re
from functools import lru_cache
from string import ascii_uppercase, digits

import pycountry

_SEPARATORS = str.maketrans("", "", " -./\t\u00a0")
_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")
# Digits are listed too: `translate` raises and catches an error for each character that is not.
_VALUES = str.maketrans({character: str(value) for value, character in enumerate(digits + ascii_uppercase)})
_COUNTRY_ALIASES = {"UK": "GB", "EL": "GR", "XK": "XK", "XKX": "XK"}


def normalise_account_number(number: str) -> str:
    """Drop separators and letter case, and nothing else: leading zeros tell accounts apart."""
    return (number if number.isalnum() else number.translate(_SEPARATORS)).upper()


def looks_like_iban(number: str) -> bool:
    return _IBAN.fullmatch(normalise_account_number(number)) is not None


@lru_cache(maxsize=65_536)  # the same accounts come up again and again in a file
def fails_iban_check(number: str) -> bool:
    """True for a number shaped like an IBAN whose check digits are wrong.

    This runs twice for each imported payment, where `stdnum.iban` would cost more than all the rest of the row.
    """
    iban = normalise_account_number(number)
    if _IBAN.fullmatch(iban) is None:
        return False
    return int((iban[4:] + iban[:4]).translate(_VALUES)) % 97 != 1


def country_code(text: str) -> str | None:
    """The two-letter code for a country's code or English name; None if it is not one."""
    text = text.strip()
    if text.upper() in _COUNTRY_ALIASES:
        return _COUNTRY_ALIASES[text.upper()]
    try:
        return str(pycountry.countries.lookup(text).alpha_2)
    except LookupError:
        return None


def country_code3(text: str) -> str | None:
    """The three-letter code for a country's code or English name; None if it has none."""
    country = pycountry.countries.get(alpha_2=country_code(text) or "")
    return str(country.alpha_3) if country else None
