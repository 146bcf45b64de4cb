"""The body of each type of event, as the OpenAPI document describes it."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field, create_model

from hub.config.routes import EVENT_TYPES
from hub.decisions.views import Screening
from hub.domain import Verdict
from hub.domain.identity import RECORD_CLASSES
from hub.operations.repair.findings import StoredFinding


class _Version(BaseModel):
    id: str
    institution: str
    source: str
    version: int
    created_at: datetime


class _PaymentVersion(_Version):
    sighting_of: str | None = Field(default=None, description="In the feed, the record under which it came first.")


class DecidedAlert(BaseModel):
    id: str
    source: str
    source_id: str


class RecordedVerdict(Verdict):
    id: str
    institution: str
    connection: str | None
    alert_id: str | None
    case_id: str | None
    recorded_at: datetime
    alerts: list[DecidedAlert]


_BODIES: dict[str, Any] = {
    **{
        name: create_model(
            f"{model.__name__}Version", __base__=(model, _PaymentVersion if name == "transaction" else _Version)
        )
        for name, model in RECORD_CLASSES.items()
    },
    "verdict": RecordedVerdict,
    "finding": StoredFinding,
    "screening": Screening,
}


def _model_of(event_type: str) -> type[BaseModel]:
    fields: dict[str, Any] = {
        "type": Literal[event_type],
        "timestamp": datetime,
        "data": _BODIES[event_type.partition(".")[0]],
    }
    return create_model(f"{event_type.title().replace('.', '')}Event", **fields)


EVENT_MODELS = {name: _model_of(name) for name in EVENT_TYPES}
