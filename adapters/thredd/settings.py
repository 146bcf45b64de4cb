from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from adapters.thredd.wire import ClearingSpeed
from adapters.thredd.wire_types import Text
from hub.sdk import Auth, Secret, Settings, Url

# The score at which Thredd expects so many payments in 10,000 to be declined.
_THRESHOLDS = {1: 0.900, 5: 0.771, 10: 0.706, 25: 0.615, 50: 0.545, 100: 0.474}
_USUAL_DECLINE_RATE = 10


class WebhookSettings(Settings):
    api_url: Url | None = Field(default=None, description="Where webhooks are managed, if not at `url`.")
    id: str | None = Field(default=None, min_length=1, description="Of a webhook that the hub did not register.")
    headers: dict[str, Secret] = Field(default_factory=dict, description="What Thredd must send to pass `inbound`.")
    send_program_code: bool = Field(default=True, description="Whether a registration has programManagerCode.")
    catch_up_days: int = Field(default=30, ge=1, le=3650, description="How far back the first catch-up looks.")
    first_position: int = Field(default=0, ge=0, le=1, description="Has no effect. Older configurations set it.")


class ThreddSettings(Settings):
    url: Url
    auth: Auth
    program_manager_code: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9 _-]{0,63}$")
    product_id: Text | None = Field(default=None, description="For resellers.")
    region: str | None = Field(default=None, pattern=r"^[!-~]+$", description="Sent as X-Region.")
    threshold: float | None = Field(default=None, ge=0, le=1)
    decline_rate_bps: Literal[1, 5, 10, 25, 50, 100] | None = None
    max_age_hours: float = Field(default=72, gt=0)
    country: str | None = Field(default=None, pattern=r"^[A-Z]{2}$", description="Of accounts that show none.")
    payment_method: Text | None = Field(default=None, description="For payments that name no scheme.")
    other_payment_method: Text = Field(default="Wire", description="For those that `payment_method` cannot carry.")
    clearing_speeds: dict[str, ClearingSpeed] = Field(default_factory=dict, description="By payment method.")
    unknown_branch_id: Text | None = Field(default=None, description="For accounts whose bank is not named.")
    unknown_counterparty_id: Text | None = Field(default=None, description="For payments with no other account.")
    report_counterparty_branch: bool = True
    mule_counts_as: Literal["scam", "fraud", "nothing"] = "scam"
    risk_statuses: tuple[str, ...] = Field(default=("risk",), min_length=1)
    webhook: WebhookSettings = Field(default_factory=WebhookSettings)

    @field_validator("clearing_speeds")
    @classmethod
    def _in_any_letter_case(cls, speeds: dict[str, ClearingSpeed]) -> dict[str, ClearingSpeed]:
        return {method.casefold(): speed for method, speed in speeds.items()}

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if self.threshold is not None and self.decline_rate_bps is not None:
            raise ValueError("give threshold or decline_rate_bps, not both")
        return self

    @property
    def alert_score(self) -> float:
        """The lowest score that raises an alert."""
        return _THRESHOLDS[self.decline_rate_bps or _USUAL_DECLINE_RATE] if self.threshold is None else self.threshold
