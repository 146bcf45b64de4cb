"""Account numbers and country codes, as different systems write them."""

import gettext
import re
import unicodedata
from functools import cache, lru_cache
from string import ascii_uppercase, digits

import pycountry
from stdnum import numdb

_SEPARATORS = str.maketrans("", "", " -./\t\u00a0")
_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")
# Digits are listed too: `translate` raises and catches an error for each character that is not.
_VALUES = str.maketrans({character: str(value) for value, character in enumerate(digits + ascii_uppercase)})
_BIC = re.compile(r"[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?")
_WITH_SORT_CODES = ("GB", "IE")
_COUNTRY_ALIASES = {"UK": "GB", "EL": "GR", "XK": "XK", "XKX": "XK"}
# Names that could mean two countries, such as Korea or the Virgin Islands, are left out.
_EVERYDAY_NAMES = {
    "AE": "UAE, Emirates", "BA": "Bosnia, Bosnia-Herzegovina", "BN": "Brunei", "BQ": "Bonaire, Caribbean Netherlands",
    "CC": "Cocos Islands", "CD": "DRC, DR Congo, Congo DR, Congo-Kinshasa, Democratic Republic of the Congo, Zaire",
    "CG": "Congo-Brazzaville, Congo Republic", "CI": "Ivory Coast", "CN": "PRC, Mainland China", "CV": "Cape Verde",
    "FK": "Falkland Islands, Falklands", "FM": "Micronesia", "HK": "Hong Kong SAR, Hong Kong SAR China",
    "GB": "UK, Great Britain, Britain, England, Scotland, Wales, Northern Ireland, Großbritannien",
    "IE": "Republic of Ireland, Eire", "KP": "DPRK, Korea North", "KR": "Republic of Korea, Korea South, Korea Rep",
    "LA": "Lao PDR", "MF": "Saint Martin", "MK": "Macedonia, FYROM", "MM": "Burma, Myanmar (Burma)",
    "MO": "Macau, Macao SAR, Macau SAR", "NL": "Holland", "PS": "Palestine, Palestinian Territories",
    "RU": "Russia, Russland, Russie, Rusia, Rusland, Rosja", "SH": "Saint Helena", "SX": "Sint Maarten",
    "SZ": "Swaziland", "TL": "East Timor", "TR": "Turkey, Türkei, Turquie, Turquía, Turkije, Turchia, Turcja",
    "US": "USA, US", "VA": "Vatican, Vatican City, Holy See", "VC": "Saint Vincent", "VI": "US Virgin Islands",
    "KN": "Saint Kitts", "KG": "Kirghizia", "TT": "Trinidad", "VG": "BVI", "SA": "KSA", "TC": "Turks and Caicos",
    "XK": "Kosovo, Republic of Kosovo",
}  # fmt: skip
_LANGUAGES = ("de", "fr", "es", "it", "nl", "pt", "pl", "sv")
_FILLERS = {"the", "and", "of"}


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
    """The two-letter code for a country's code or name; None if it is not one."""
    text = text.strip()
    if text.upper() in _COUNTRY_ALIASES:
        return _COUNTRY_ALIASES[text.upper()]
    try:
        return str(pycountry.countries.lookup(text).alpha_2)
    except LookupError:
        return _countries_by_name().get(_name_key(text))


def _name_key(name: str) -> str:
    """Without accents, punctuation or order, so that `Korea (the Republic of)` is `Republic of Korea`."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", name[:100]) if not unicodedata.combining(each))
    words = re.findall(r"\w+", re.sub(r"\bst\b", "saint", letters.casefold()).replace(".", ""))
    return " ".join(sorted(word for word in words if word not in _FILLERS))


@cache
def _countries_by_name() -> dict[str, str]:
    catalogues = [gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [each], fallback=True) for each in _LANGUAGES]
    found: dict[str, set[str]] = {}
    for country in pycountry.countries:
        for name in filter(None, (getattr(country, field, "") for field in ("name", "common_name", "official_name"))):
            for spelling in (name, *(catalogue.gettext(name) for catalogue in catalogues)):
                found.setdefault(_name_key(spelling), set()).add(country.alpha_2)
    everyday = {_name_key(name): code for code, names in _EVERYDAY_NAMES.items() for name in names.split(", ")}
    return {key: codes.pop() for key, codes in found.items() if len(codes) == 1} | everyday


def country_code3(text: str) -> str | None:
    """The three-letter code for a country's code or English name; None if it has none."""
    country = pycountry.countries.get(alpha_2=country_code(text) or "")
    return str(country.alpha_3) if country else None


def is_bic(code: str) -> bool:
    return _BIC.fullmatch(code) is not None


def bank_key(code: str) -> str:
    """A BIC or bank code in one spelling. A head office's BIC is the same with `XXX` and without."""
    code = normalise_account_number(code)
    return code.removesuffix("XXX") if len(code) == 11 and is_bic(code) else code


def bank_keys_covering(code: str | None) -> tuple[str, ...]:
    """The keys under which a bank may list this code, the closest first: 8 characters stand for all branches."""
    key = bank_key(code or "")
    return (key, key[:8]) if is_bic(key) else (key,)


def bank_codes_in(iban: str) -> list[str]:
    """With the branch and then without, by the layout that the IBAN registry gives for the country."""
    if not looks_like_iban(iban):
        return []
    layout = numdb.get("iban").info(iban)[0][1].get("bban", "")
    lengths, rest = [int(length) for length in re.findall(r"\d+", layout)], iban[4:]
    if len(rest) != sum(lengths):
        return []
    if lengths[0] == 1:  # Italy and San Marino put a check letter first
        lengths, rest = lengths[1:], rest[1:]
    bank = rest[: lengths[0]]
    if len(lengths) < 3:
        return [bank]
    branch = rest[lengths[0] : lengths[0] + lengths[1]]
    return [bank + branch, *([branch] if iban[:2] in _WITH_SORT_CODES else []), bank]
