"""Accounts and who holds them."""

from datetime import date
from typing import Literal

from pydantic import Field

from hub.domain.base import Country, Id, Model, Record, Text
from hub.domain.codes import fails_iban_check
from hub.domain.money import Currency, Money


class Holder(Model):
    actor_id: Id
    role: Literal["owner", "joint_owner", "representative", "beneficiary"] = "owner"


class Balance(Model):
    """The balance at the end of a day."""

    as_of: date
    current: Money
    available: Money | None = None


class Account(Record):
    account_number: Id | None = Field(default=None, description="As payments name it: the IBAN, where there is one.")
    other_numbers: tuple[Id, ...] = Field(default=(), description="Other forms, such as sort code and number.")
    bic: Id | None = None
    bank_code: Id | None = Field(default=None, description="A sort code, routing number or other national code.")
    name: Text | None = None
    kind: Literal["current", "savings", "credit_card", "loan", "term_deposit", "trading", "other"] | None = None
    status: Literal["active", "frozen", "closed"] | None = None
    currency: Currency | None = None
    country: Country | None = None
    opened_on: date | None = None
    closed_on: date | None = None
    holders: tuple[Holder, ...] = ()
    balances: tuple[Balance, ...] = ()

    @property
    def numbers(self) -> tuple[str, ...]:
        return (self.account_number, *self.other_numbers) if self.account_number else self.other_numbers

    @property
    def owner_id(self) -> str | None:
        """The first owner, or else the first joint owner. A representative is nobody's stand-in."""
        return next(iter(owner_ids(self)), None)

    def _doubts(self) -> list[str]:
        failed = self.account_number and fails_iban_check(self.account_number)
        return ["account_number: the IBAN check digits are wrong"] if failed else []


def owner_ids(account: Account) -> list[str]:
    """Its owners, and after them its joint owners."""
    return [holder.actor_id for role in ("owner", "joint_owner") for holder in account.holders if holder.role == role]
