"""An account as the scheme knows it. A match must name both accounts exactly, and a domestic number needs its bank."""

from typing import Literal

from hub.domain import Transaction, looks_like_iban, normalise_account_number
from hub.sdk import Dossier, MissingField

_SHORTEST_NUMBER = 7
"""A number that starts like its bank's code holds that code only if this much is left after it."""


def scheme_id(
    payment: Transaction, side: Literal["debtor", "creditor"], dossier: Dossier, *, with_bank_code: bool
) -> str:
    party = payment.debtor if side == "debtor" else payment.creditor
    agent = payment.agent("debtor_agent" if side == "debtor" else "creditor_agent")
    held = dossier.account_of(party)
    account = held.record if held else None
    known = (party.account_number, *(account.numbers if account else ()))
    numbers = [normalise_account_number(number) for number in known if number]
    if not numbers:
        raise MissingField(f"{side}.account_number")
    if not with_bank_code:
        return numbers[0]
    if iban := next(filter(looks_like_iban, numbers), None):
        return iban
    own_codes = dossier.site.bank_codes
    codes = (
        account.bank_code if account else None,
        agent.bank_code if agent else None,
        own_codes[0] if account and len(own_codes) == 1 else None,
    )
    code, number = normalise_account_number(next(filter(None, codes), "")), numbers[0]
    return number if number.startswith(code) and len(number) - len(code) >= _SHORTEST_NUMBER else code + number
