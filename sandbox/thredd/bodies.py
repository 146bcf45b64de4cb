"""The requests that are not events: a new webhook, and the controls."""

from decimal import Decimal
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Config(Body):
    url: str
    customHeaders: dict[str, str] = Field(default_factory=dict, max_length=3)


class Webhook(Body):
    programManagerCode: str
    productId: int | None = None
    events: list[int]
    webhookStatus: Literal["active", "inactive"]
    config: Config


class Callback(Body):
    url: str
    headers: dict[str, str] = Field(default_factory=dict)


class Score(Body):
    score: Decimal = Field(ge=0, le=1)
    transaction_id: str | None = None


class Review(Body):
    transaction_id: str
    status: str
    prefixed: bool = True
    deliver: bool = True
