"""The `[institutions.*]` tables."""

from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, StringConstraints

from hub.domain import Currency, normalise_account_number
from hub.sdk import Settings, Site

_Code = Annotated[str, StringConstraints(min_length=1), AfterValidator(normalise_account_number)]


class Institution(Settings):
    name: str
    currency: Currency
    timezone: ZoneInfo
    bics: tuple[_Code, ...] = ()
    bank_codes: tuple[_Code, ...] = ()
    supervises: bool = False
    rate_limit: float | None = Field(default=None, gt=0, description="API requests a second.")
    case_due_days: float = Field(default=30, gt=0)

    def site(self, institution: str, connection: str, hub_url: str | None) -> Site:
        return Site(connection, institution, self.currency, self.timezone, self.bics, self.bank_codes, hub_url)
