"""Accounts as the payment scheme of each region numbers them.

Thredd builds a profile for each number, so one account must always come out the same: a British IBAN and its sort
code and number give one id.
"""

from typing import NamedTuple

from hub.domain import looks_like_iban, normalise_account_number

# National numbers that begin with their branch: the length of the whole, and of the branch.
_BRANCH_INSIDE = {"GB": (14, 6), "PE": (20, 8), "MX": (18, 6), "AR": (22, 7)}
_NEEDS_BANK_CODE = ("GB", "US", "SG", "AU")
_FORMATS = {"GB": "UK account", "US": "US account"}
_SHORTEST_ACCOUNT = 4


class SchemeAccount(NamedTuple):
    id: str | None = None
    branch: str | None = None
    format: str | None = None


def scheme_account(number: str | None, bic: str | None, bank_code: str | None, country: str | None) -> SchemeAccount:
    """What cannot be built from these is None. `country` counts only where no IBAN or BIC shows one."""
    bic, code = normalise_account_number(bic or ""), normalise_account_number(bank_code or "")
    bic11 = f"{bic}XXX" if len(bic) == 8 else bic or None
    if not number or "@" in number or number.startswith("+"):  # an e-mail address or a telephone number
        return SchemeAccount(number, code or bic11)
    number, country = normalise_account_number(number), bic[4:6] or country or ""
    if looks_like_iban(number):
        if not number.startswith("GB"):
            return SchemeAccount(number, bic11, "IBAN")
        number, country = number[8:], "GB"
    length, branch_length = _BRANCH_INSIDE.get(country, (None, None))
    if len(number) == length:
        return SchemeAccount(number, number[:branch_length], _FORMATS.get(country))
    if country == "CO":
        return SchemeAccount(bic + number, bic) if bic else SchemeAccount()
    if code:
        whole = number.startswith(code) and len(number) >= len(code) + _SHORTEST_ACCOUNT
        return SchemeAccount(number if whole else code + number, code, _FORMATS.get(country))
    return SchemeAccount() if country in _NEEDS_BANK_CODE else SchemeAccount(number, bic11)
