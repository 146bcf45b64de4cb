"""The shapes of records in replies. They describe the API; `hub.operations.queries.records` builds the replies."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from hub.domain import Account, Actor, Alert, Case, RecordType, Transaction, Verdict


class StoredVerdict(Verdict):
    id: str
    institution: str
    connection: str | None = Field(description="Null for a verdict given through the API.")
    alert_id: str | None
    case_id: str | None
    recorded_at: datetime


class _Stored(BaseModel):
    id: str
    institution: str
    source: str
    version: int
    created_at: datetime
    updated_at: datetime
    external_ids: dict[str, str] = Field(description="Its id in each vendor's system, by connection.")


class StoredActor(Actor, _Stored):
    pass


class StoredAccount(Account, _Stored):
    pass


class StoredTransaction(Transaction, _Stored):
    alert_ids: list[str]
    verdict: StoredVerdict | None = Field(description="The gravest of its alerts'.")


class StoredAlert(Alert, _Stored):
    routing: Literal["routed", "unrouted", "fault", "shadow"]
    verdict: StoredVerdict | None = Field(description="Its own, or else its case's.")
    case_ids: list[str]
    linked: dict[str, dict[str, str]] = Field(description="Hub ids of the records it names that have arrived.")


class StoredCase(Case, _Stored):
    connection: str | None
    follows: str | None
    verdict: StoredVerdict | None
    alert_ids: list[str]


VIEWS: dict[RecordType, type[BaseModel]] = {
    "actor": StoredActor,
    "account": StoredAccount,
    "transaction": StoredTransaction,
    "alert": StoredAlert,
    "case": StoredCase,
}
