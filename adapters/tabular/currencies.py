"""Currencies as people write them: by code, name or symbol."""

import re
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
_WITHDRAWN_NUMBERS = {"191": "HRK", "975": "BGN"}
_UNIT_IN_NAME = re.compile(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])|(?:[A-Z]{1,2})?[$€£¥₹₽₪₩₺₴₦₱₫฿]|zł|Kč")
_CODE_AT_THE_END = re.compile(r"[_( ]([a-z]{3})\)?$")
_ALSO_WORDS = ("ALL", "TOP", "TRY", "PEN", "CUP", "GEL", "MOP", "SOS", "BOB", "MAD", "DOP", "COP", "XXX")
_COMMON_NAMES = {
    "rmb": "CNY",
    "renminbi": "CNY",
    "britishpound": "GBP",
    "ukpound": "GBP",
    "sterling": "GBP",
    "japaneseyen": "JPY",
    "yuan": "CNY",
}


@lru_cache(maxsize=1024)
def currency_code(text: str) -> str:
    codes = _meanings(text)
    if len(codes) > 1:
        raise ValueError("several currencies have this symbol or name: give the ISO 4217 code")
    return codes[0]


@lru_cache(maxsize=1024)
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


def is_code(text: str) -> bool:
    return len(text) == 3 and text.upper() not in _ALSO_WORDS and is_known_code(text)


def is_known_code(text: str) -> bool:
    """Though it may be a word too, as TRY is."""
    return pycountry.currencies.get(alpha_3=text) is not None


def unit_in(name: str) -> str:
    """The currency that a heading such as `Amount (USD)` or a number format shows, or nothing."""
    found = [*_UNIT_IN_NAME.findall(name), *_CODE_AT_THE_END.findall(name)]
    units = {unit.upper() for unit in found if unit.upper() in _SYMBOLS or is_code(unit)}
    return units.pop() if len(units) == 1 else ""


@lru_cache(maxsize=1024)
def meanings(text: str) -> tuple[str, ...]:
    try:
        return tuple(_meanings(text))
    except ValueError:
        return ()


def _meanings(text: str) -> list[str]:
    """The codes that it may stand for. Whether a code exists is for the canonical model to say."""
    text = unicodedata.normalize("NFKC", text).upper().rstrip(".")
    if text in _SYMBOLS:
        return _SYMBOLS[text].split()
    if re.fullmatch(r"0?[0-9]{1,3}(?:\.0)?", text):
        number = f"{int(text.partition('.')[0]):03}"
        if currency := pycountry.currencies.get(numeric=number):
            return [currency.alpha_3]
        if number in _WITHDRAWN_NUMBERS:
            return [_WITHDRAWN_NUMBERS[number]]
    name = fold(text)
    if named := _names().get(name) or (len(name) > 3 and _names().get(name.removesuffix("s"))):
        return named
    if len(text) == 3 and text.isalpha():
        return [text]
    raise ValueError("not an ISO 4217 currency code, number, name or symbol")


@cache
def _names() -> dict[str, list[str]]:
    names = {name: [code] for name, code in _COMMON_NAMES.items()}
    for currency in pycountry.currencies:
        names.setdefault(fold(currency.name), []).append(currency.alpha_3)
    return names
