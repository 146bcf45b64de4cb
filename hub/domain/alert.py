"""A system's claim that something deserves a look."""

from typing import Any, Literal

from pydantic import Field, model_validator

from hub.domain.account import Account
from hub.domain.base import Extra, Id, Model, Moment, Record, Score, Text
from hub.domain.transaction import Transaction

AlertKind = Literal[
    "transaction_monitoring",
    "fraud",
    "scam",
    "mule",
    "mule_network",
    "transaction_screening",
    "customer_screening",
    "kyc",
]
CaseKind = Literal["monitoring", "transaction_screening", "customer_screening", "kyc"]


class Reason(Model):
    """Why the alert was raised. Plain text is accepted in its place."""

    text: Text
    code: Id | None = None
    weight: float | None = Field(default=None, allow_inf_nan=False, description="On the source's own scale.")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"text": value} if isinstance(value, str) else value


class Subject(Model):
    """Whom or what an alert is about, by whichever identifiers its source has.

    The primary subject is the institution's own customer or account. The records need not exist yet.
    """

    role: Literal["primary", "related", "counterparty", "victim"] = "primary"
    actor_id: Id | None = None
    account_id: Id | None = None
    account_number: Id | None = None
    name: Text | None = None
    bank: Id | None = Field(default=None, description="The BIC or bank code of the account's institution.")


class Match(Model):
    """An entry of a sanctions or other list that a screened name resembles."""

    list_name: Text
    category: Text | None = Field(default=None, description="Such as SANCTION or PEP, in the source's words.")
    entry_id: Id | None = None
    entry_name: Text | None = None
    screened_field: Text | None = None
    screened_value: Text | None = None
    score: Score | None = None
    entry: Extra = Field(default_factory=dict, description="The list entry, as the source gave it.")


class Network(Model):
    """Accounts and payments as a scheme operator sees them, most of them at other banks.

    They stay inside the alert, so that they are never mistaken for the institution's own records and routed.
    An account's `source_id` is the `account_number` by which the payments name it.
    """

    accounts: tuple[Account, ...] = ()
    transactions: tuple[Transaction, ...] = ()


class Alert(Record):
    kind: AlertKind = "transaction_monitoring"
    title: Text | None = None
    score: Score | None = None
    raised_at: Moment | None = None
    reasons: tuple[Reason, ...] = ()
    subjects: tuple[Subject, ...] = ()
    transactions: tuple[Id, ...] = Field(default=(), description="The `source_id` of each payment concerned.")
    matches: tuple[Match, ...] = ()
    network: Network | None = None
    part_of: Id | None = Field(default=None, description="The `source_id` of a wider alert from the same source.")
    url: Text | None = Field(default=None, description="Where an analyst can see it at its source.")

    @property
    def primary_subject(self) -> Subject | None:
        return next((subject for subject in self.subjects if subject.role == "primary"), None)

    @property
    def case_kind(self) -> CaseKind:
        """Alerts share a case only within one of these: clearing a name match must not clear a mule alert."""
        if self.kind == "transaction_screening" or self.kind == "customer_screening" or self.kind == "kyc":
            return self.kind
        return "monitoring"
