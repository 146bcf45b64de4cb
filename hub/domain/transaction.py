"""A payment from a debtor to a creditor through agents, as ISO 20022 sees it."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, field_validator

from hub.domain.actor import ActorKind, Address, Document
from hub.domain.base import Country, Id, Model, Moment, Record, Text
from hub.domain.codes import fails_iban_check
from hub.domain.money import Money

AgentRole = Literal[
    "debtor_agent",
    "creditor_agent",
    "instructing_agent",
    "instructed_agent",
    "intermediary_agent",
    "previous_instructing_agent",
    "instructing_reimbursement_agent",
    "instructed_reimbursement_agent",
    "third_reimbursement_agent",
    "forwarding_agent",
]
PaymentStatus = Literal["pending", "completed", "rejected", "cancellation_requested", "cancelled", "returned"]


class Party(Model):
    """One side of a payment as the message names it. The two ids are set for the institution's own customers."""

    name: Text | None = None
    account_number: Id | None = None
    actor_id: Id | None = None
    account_id: Id | None = None
    kind: ActorKind | None = None
    bic: Id | None = Field(default=None, description="Set where the party is itself an institution.")
    address: Address | None = None
    country: Country | None = Field(default=None, description="Where the party lives or is based.")
    birth_date: date | None = None
    birth_place: Text | None = None
    documents: tuple[Document, ...] = ()
    other_lines: tuple[Text, ...] = Field(default=(), description="Further text on the party; screening reads it.")

    def __eq__(self, other: object) -> bool:
        """Storing a payment compares each party with the empty one, and Pydantic is slow to find a difference."""
        return type(other) is type(self) and self.__dict__ == other.__dict__


class Agent(Model):
    """A bank in the chain. Several with one role stand in the order of the chain."""

    role: AgentRole
    bic: Id | None = None
    name: Text | None = None
    bank_code: Id | None = Field(default=None, description="A sort code, routing number or other member id.")
    clearing_system: Id | None = None
    lei: Id | None = None
    account_number: Id | None = None
    address: Address | None = None


class References(Model):
    """The ids by which messages refer to a payment. None is unique alone, not even the UETR."""

    message_id: Id | None = None
    instruction_id: Id | None = None
    end_to_end_id: Id | None = None
    transaction_id: Id | None = None
    clearing_reference: Id | None = None


class Underlying(Model):
    """The customers' payment that a cover payment funds."""

    debtor: Party = Party()
    creditor: Party = Party()
    ultimate_debtor: Party | None = None
    ultimate_creditor: Party | None = None
    initiating_party: Party | None = None
    agents: tuple[Agent, ...] = ()
    instructed_amount: Money | None = None
    remittance: Text | None = None


class StatusChange(Model):
    """What a later message, such as a status report or a recall, said of a payment."""

    source_id: Id
    status: PaymentStatus | None = Field(default=None, description="None where `code` has no known meaning.")
    code: Text | None = None
    reason: Text | None = None
    at: Moment | None = None


class Transaction(Record):
    occurred_at: Moment
    amount: Money
    uetr: Id | None = None
    debtor: Party = Party()
    creditor: Party = Party()
    ultimate_debtor: Party | None = None
    ultimate_creditor: Party | None = None
    initiating_party: Party | None = None
    agents: tuple[Agent, ...] = ()
    underlying: Underlying | None = None
    kind: Literal["transfer", "direct_debit", "card", "cash", "cheque", "return", "reversal", "other"] | None = None
    direction: Literal["inbound", "outbound", "internal"] | None = Field(
        default=None, description="Which side is the institution's, where the parties do not show it."
    )
    status: PaymentStatus | None = None
    status_changes: tuple[StatusChange, ...] = ()
    channel: Literal["online", "mobile", "atm", "branch", "pos", "telephone", "post", "agent"] | None = None
    scheme: Text | None = Field(default=None, description="The rail, such as SEPA or Faster Payment.")
    message_type: Id | None = Field(default=None, description="Such as pacs.008.001.08 or MT103.")
    references: References | None = None
    original_references: References | None = Field(default=None, description="Of a returned or reversed payment.")
    value_date: date | None = None
    instructed_amount: Money | None = None
    base_amount: Money | None = Field(default=None, description="The amount in the institution's currency.")
    purpose: Text | None = None
    remittance: Text | None = None
    instructions: Text | None = Field(default=None, description="Text from one bank to another.")

    @field_validator("amount")
    @classmethod
    def _not_negative(cls, amount: Money) -> Money:
        if amount.value < 0:
            raise ValueError("a payment's amount cannot be negative: swap the debtor and the creditor")
        return amount

    def agent(self, role: AgentRole) -> Agent | None:
        return next((agent for agent in self.agents if agent.role == role), None)

    def changed(self, change: StatusChange) -> Self:
        """With `change` in its history. The latest known status stands, in whichever order changes arrive."""
        changes = [held for held in self.status_changes if held.source_id != change.source_id] + [change]
        changes.sort(key=lambda held: ((held.at or self.occurred_at), held.source_id))
        status = next((held.status for held in reversed(changes) if held.status), self.status)
        return self.model_copy(update={"status_changes": tuple(changes), "status": status})

    def keeping(self, older: Self) -> Self:
        merged = self
        for change in older.status_changes:
            merged = merged.changed(change)
        return merged

    def _doubts(self) -> list[str]:
        return [
            f"{side}.account_number: the IBAN check digits are wrong"
            for side, number in (("debtor", self.debtor.account_number), ("creditor", self.creditor.account_number))
            if number and fails_iban_check(number)
        ]
