"""Currencies as people write them: by code, name or symbol."""

import unicodedata
from functools import cache, lru_cache

import pycountry

from adapters.tabular.cells import fold

_DOLLARS = "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP BRL UYU DOP JMD TTD BSD BBD BZD BMD KYD FJD NAD XCD"
_SYMBOLS = {
    "€": "EUR", "£": "GBP", "US$": "USD", "C$": "CAD NIO", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD",
    "HK$": "HKD", "S$": "SGD", "R$": "BRL", "₹": "INR", "₽": "RUB", "₪": "ILS", "₩": "KRW", "₺": "TRY", "₴": "UAH",
    "₦": "NGN", "₱": "PHP", "₫": "VND", "฿": "THB", "ZŁ": "PLN", "KČ": "CZK", "FT": "HUF", "FR": "CHF XAF XOF",
    "$": _DOLLARS, "¥": "JPY CNY CNH", "KR": "SEK NOK DKK ISK",
}  # fmt: skip
_COMMON_NAMES = {"britishpound": "GBP", "ukpound": "GBP", "sterling": "GBP", "japaneseyen": "JPY", "yuan": "CNY"}


@lru_cache(maxsize=1024)
def currency_code(text: str) -> str:
    codes = _meanings(text)
    if len(codes) > 1:
        raise ValueError("several currencies have this symbol or name: give the ISO 4217 code")
    return codes[0]


def currency_of(unit: str, stated: str | None, default: str | None) -> str:
    """The currency of an amount that has `unit` beside it, which must not contradict the currency column."""
    codes = _meanings(unit)
    if stated:
        if stated not in codes:
            raise ValueError("the text beside the number is not the row's currency")
        return stated
    if default and default in codes:
        return default
    if len(codes) > 1:
        raise ValueError("several currencies have this symbol: add a currency column, or set --currency")
    return codes[0]


def _meanings(text: str) -> list[str]:
    """The codes that it may stand for. Whether a code exists is for the canonical model to say."""
    text = unicodedata.normalize("NFKC", text).upper().rstrip(".")
    if text in _SYMBOLS:
        return _SYMBOLS[text].split()
    name = fold(text)
    if named := _names().get(name) or (len(name) > 3 and _names().get(name.removesuffix("s"))):
        return named
    if len(text) == 3 and text.isalpha():
        return [text]
    raise ValueError("not an ISO 4217 currency code, name or symbol")


@cache
def _names() -> dict[str, list[str]]:
    names = {name: [code] for name, code in _COMMON_NAMES.items()}
    for currency in pycountry.currencies:
        names.setdefault(fold(currency.name), []).append(currency.alpha_3)
    return names
