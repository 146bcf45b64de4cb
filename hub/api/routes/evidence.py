"""A case's evidence, exported in one call."""

from datetime import datetime
from typing import Any, Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from hub.api.exchange import Reader, TheHub, reply
from hub.api.views import StoredAccount, StoredActor, StoredAlert, StoredCase, StoredTransaction, StoredVerdict
from hub.operations.queries.deliveries import Delivery
from hub.operations.queries.evidence import gather_evidence
from hub.operations.queries.messages import RawMessage

router = APIRouter(tags=["cases"])


class EarlierVersion(BaseModel):
    record_id: str
    version: int
    created_at: datetime
    record: dict[str, Any]


class RoutedEvent(BaseModel):
    type: str
    record_type: str
    record_id: str
    version: int | None
    message_id: str | None
    configuration: str | None = Field(description="The digest of the configuration that it was routed under.")
    routes: dict[str, str] | None = Field(description="What each listening route made of it.")
    created_at: datetime


class EvidenceMessage(RawMessage):
    omitted: Literal["purged", "file", "size"] | None = Field(
        description="Why there is no body. For `size`, ask `GET /v1/messages/{id}`."
    )


class PaymentMessage(BaseModel):
    sha256: str
    message_type: str
    transaction_ids: list[str]
    base64: str | None = Field(description="Null where the export would grow too large.")


class Evidence(BaseModel):
    exported_at: datetime
    case: StoredCase
    alerts: list[StoredAlert]
    transactions: list[StoredTransaction]
    accounts: list[StoredAccount]
    actors: list[StoredActor]
    versions: list[EarlierVersion] = Field(description="Of the case and its alerts, as are the next four.")
    events: list[RoutedEvent]
    deliveries: list[Delivery]
    verdicts: list[StoredVerdict]
    messages: list[EvidenceMessage]
    originals: list[PaymentMessage] = Field(description="The messages that its imported payments came in.")


@router.get("/v1/cases/{id}/evidence", response_model=Evidence)
def get_case_evidence(hub: TheHub, caller: Reader, id: str) -> Response:
    """Of a message that came through a shared connection, only your own part. Raw bodies add up to 64 MiB at most."""
    with hub.unit(caller.institution) as unit:
        return reply(gather_evidence(unit, caller.institution, id))
