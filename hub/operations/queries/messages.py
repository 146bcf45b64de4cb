"""Raw messages, as data inside JSON: whatever a sender put in one, no browser will render it."""

from base64 import b64encode
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from hub.records.loading import row_by_id
from hub.runtime.unit import Unit
from hub.store.tables.flow import messages


class RawMessage(BaseModel):
    id: str
    source: str
    connection: str | None
    channel: str
    sender: str | None
    size: int
    received_at: datetime
    body: str | None = Field(description="Null once purged, and for an imported file.")
    encoding: Literal["utf-8", "base64"] | None


def read_message(unit: Unit, institution: str, message_id: str) -> RawMessage:
    row = row_by_id(unit, messages, institution, message_id)
    body, encoding = (None, None) if row.body is None else _as_text(unit.unseal(row.body))
    return RawMessage.model_validate({**row._asdict(), "body": body, "encoding": encoding})


def _as_text(content: bytes) -> tuple[str, str]:
    try:
        return content.decode(), "utf-8"
    except UnicodeDecodeError:
        return b64encode(content).decode(), "base64"
