"""The shape of a screening in replies. It describes the API; `hub.decisions.views` builds the replies."""

from datetime import datetime

from pydantic import BaseModel, Field

from hub.config.policies import Decision, Screened
from hub.decisions.answers import Status
from hub.decisions.deciding import ReasonKind


class ScreeningAnswer(BaseModel):
    name: str = Field(description="As the policy names the vendor.")
    service: str = Field(description="`connection.service`.")
    shadow: bool
    status: Status = Field(description="`late` and `down` are still being asked. `failed` needs an operator.")
    counted_as: Decision | None = Field(description="While the answer is missing, what the policy makes of that.")
    score: float | None
    reasons: list[str]
    ms: int | None = Field(description="How long the vendor took.")
    alert_ids: list[str]
    delivery_id: str
    note: str | None = Field(description="Why the answer is missing.")


class ScreeningReason(BaseModel):
    kind: ReasonKind
    about: str = Field(description="The alert's or the verdict's id, or the vendor's or the rule's name.")


class Screening(BaseModel):
    id: str
    institution: str
    record_type: Screened
    record_id: str
    source_id: str
    policy: str
    decision: Decision
    revision: int = Field(description="Goes up each time the decision changes.")
    rule: str | None = Field(description="The first of the policy's rules that matched or could not be evaluated.")
    reasons: list[ScreeningReason] = Field(description="What holds or blocks it. Empty for a release.")
    answers: list[ScreeningAnswer]
    alert_ids: list[str] = Field(description="The alerts raised, but for those of shadows.")
    created_at: datetime
    decided_at: datetime | None = Field(description="Null only while the first request waits for its vendors.")
