import re
from typing import Annotated, Literal

from pydantic import AfterValidator, AwareDatetime, Field

from hub.domain import Currency
from hub.sdk import Auth, Settings, Url

FeedName = Literal["accounts", "transactions", "networks"]
SchemeCode = Annotated[str, Field(pattern=r"^[A-Za-z0-9]{3,4}$")]

_COMPARISON = re.compile(r"\w+(==|>=|<=|>|<)[^,=<>]+")


def _comparisons(text: str) -> str:
    if not all(_COMPARISON.fullmatch(part) for part in text.split(",")):
        raise ValueError('must be comparisons (==, >=, <=, >, <) joined by commas, such as "muleScore>=0.7"')
    return text


class TraceSettings(Settings):
    url: Url
    auth: Auth
    feeds: frozenset[FeedName] = frozenset({"accounts", "transactions", "networks"})
    filters: dict[FeedName, Annotated[str, AfterValidator(_comparisons)]] = Field(default_factory=dict)
    include_all_alerts: bool = Field(default=False, description="Adds other banks' payments, masked, to networks.")
    since: AwareDatetime | None = Field(default=None, description="Where polling starts. A change starts it afresh.")
    overlap_seconds: int = Field(default=3600, ge=1, le=366 * 86_400, description="How late an alert may show up.")
    page_size: int = Field(default=200, ge=1, le=999)
    suspicious_is_mule: bool = Field(default=False, description="Labels a mule whatever the verdict's typology.")
    service: SchemeCode | None = Field(default=None, description="The scheme of a payment that names none.")
    currency: Currency | None = Field(default=None, description="The scheme's, where it is not the institution's.")
    match_with_bank_code: bool = Field(default=True, description="Whether the scheme's account ids hold the bank.")
