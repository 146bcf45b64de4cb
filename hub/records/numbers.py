"""Which account a number means. An IBAN stands alone; any other number means something only with its bank."""

from collections.abc import Sequence

from hub.domain import Account, looks_like_iban, normalise_account_number
from hub.domain.codes import bank_codes_in, bank_key, is_bic
from hub.domain.identity import derived_id
from hub.records.references import Mention
from hub.sdk import Site, Stored


def number_id(institution: str, number: str, bank: str = "") -> str:
    """Stands where a record's hub id would, for an account that is known only by its number, normalised."""
    return derived_id(institution, "number", number, bank)


def bank_of(site: Site, number: str, banks: Sequence[str]) -> str:
    """What tells this number from the same one elsewhere. Empty for an IBAN, and for the institution's only bank."""
    if not banks or looks_like_iban(number):
        return ""
    keys = sorted(map(bank_key, banks), key=is_bic)
    if any(map(site.is_own_bank, keys)) and (is_bic(keys[0]) or len(site.bank_codes) < 2):
        return ""
    return keys[0][:8] if is_bic(keys[0]) else keys[0]


def accounts_meant(
    site: Site, number: str, mention: Mention, found: Sequence[Stored[Account]]
) -> list[Stored[Account]]:
    """Of the accounts that have or had this number, those that the mention can mean."""
    having = [held for held in found if number in map(normalise_account_number, held.record.numbers)]
    if not having or looks_like_iban(number):
        return having
    if mention.banks:
        return [held for held in having if _is_at(site, held.record, mention.banks)]
    return [] if mention.is_elsewhere else [held for held in having if _is_own(site, held.record)]


def banks_of(account: Account) -> tuple[str, ...]:
    return tuple(filter(None, (account.bic, account.bank_code)))


def _is_at(site: Site, account: Account, banks: Sequence[str]) -> bool:
    """A bank code is narrower than a BIC, so it is compared first."""
    named = [bank_key(bank) for bank in banks]
    codes, bics = [key for key in named if not is_bic(key)], [key for key in named if is_bic(key)]
    if codes and account.bank_code:
        return bank_key(account.bank_code) in codes
    if bics and account.bic:
        return _is_same_office(bank_key(account.bic), bics[0])
    if any(code in codes for number in account.numbers for code in bank_codes_in(normalise_account_number(number))):
        return True
    return _is_own(site, account) and any(map(site.is_own_bank, named))


def _is_same_office(one: str, other: str) -> bool:
    return one.startswith(other) or other.startswith(one)


def _is_own(site: Site, account: Account) -> bool:
    """An account that the institution sent is its own, unless it names a bank that the configuration does not list."""
    comparable = [code for code, listed in ((account.bic, site.bics), (account.bank_code, site.bank_codes)) if listed]
    return not any(comparable) or any(map(site.is_own_bank, banks_of(account)))
