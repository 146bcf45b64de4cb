"""Records and verdicts as the API shows them: the canonical fields, and what the hub has learnt around them."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field

from hub.cases.states import State
from hub.cases.verdict_history import RecordedVerdict
from hub.domain import Account, Actor, Alert, Case, Record, RecordType, Transaction, Verdict
from hub.records.bodies import verdict_body


class StoredVerdict(Verdict):
    id: str
    institution: str
    connection: str | None = Field(description="Null for a verdict given through the API.")
    alert_id: str | None
    case_id: str | None
    recorded_at: datetime
    under_review: bool = Field(default=False, description="Whether its case has been reopened since.")

    @classmethod
    def of(cls, given: RecordedVerdict, reopened_at: Sequence[datetime] | None = None) -> Self:
        return cls(**verdict_body(given.row), under_review=given.is_under_review(reopened_at))


class _Stored(BaseModel):
    id: str
    institution: str
    source: str
    version: int
    created_at: datetime
    updated_at: datetime
    external_ids: dict[str, str] = Field(description="Its id in each vendor's system, by connection.")


class Customer(BaseModel):
    id: str
    source_id: str
    name: str | None
    is_subject: bool = Field(description="Whether the record is about them, and does not only name them.")


class _OfCustomers(_Stored):
    customers: list[Customer] = Field(description="Those that it names and that have arrived, its subject first.")


class StoredActor(Actor, _Stored):
    pass


class StoredAccount(Account, _OfCustomers):
    pass


class StoredTransaction(Transaction, _OfCustomers):
    alert_ids: list[str]
    verdict: StoredVerdict | None = Field(description="The gravest of its alerts'.")
    sighting_of: str | None = Field(description="The record under which the same payment came first.")


class StoredAlert(Alert, _OfCustomers):
    routing: Literal["routed", "unrouted", "fault", "shadow"]
    verdict: StoredVerdict | None = Field(description="The latest of its own and its cases'.")
    case_ids: list[str]
    linked: dict[str, dict[str, str]] = Field(description="Hub ids of the records it names that have arrived.")


class StoredCase(Case, _OfCustomers):
    state: State = Field(description="Finer than `status`. Those that await a verdict are opening, open or reopened.")
    connection: str | None
    follows: str | None
    verdict: StoredVerdict | None
    alert_ids: list[str]


VIEWS: dict[RecordType, type[Record]] = {
    "actor": StoredActor,
    "account": StoredAccount,
    "transaction": StoredTransaction,
    "alert": StoredAlert,
    "case": StoredCase,
}
