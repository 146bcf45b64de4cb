"""Commands' parameters. Each model knows the call that it stands for."""

from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adapters.lucinity.calls import Call
from adapters.lucinity.extras import Camel, Object
from adapters.lucinity.manifest import Endpoint
from adapters.lucinity.settings import Exact
from hub.sdk import Settings

Name = Annotated[str, Field(min_length=1, max_length=400)]
LocationType = Literal["ATM", "BRANCH", "OTHER"]
EventName = Literal[
    "*", "case.created", "case.assigned", "case.commented", "case.workflow.actioned", "case.closed",
    "case.transaction.decision.updated", "case.observations.feedback.updated", "case.observations.actioned",
]  # fmt: skip
# Not the SDK's `Url`: Lucinity calls this address, and the hub does not.
WebhookUrl = Annotated[str, Field(pattern=r"^https?://\S+$")]


class Params(Settings):
    def call(self, endpoint: Endpoint) -> Call:
        """`id` goes in the path if that has a place for it, and the rest in the query of a read or else the body."""
        reads = endpoint.route.startswith("GET")
        mode = "json" if reads else "python"  # in a body, a `Decimal` must stay a number
        fields = self.model_dump(mode=mode, by_alias=True, exclude_none=True)
        path_id = fields.pop("id") if "{id}" in endpoint.route else ""
        return Call(endpoint, id=path_id, query=fields) if reads else Call(endpoint, fields or None, path_id)


class ById(Params):
    id: Name


class _Change(ById):
    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        """Lucinity takes an empty update of a webhook as an order to switch it on or off."""
        if self.model_dump(exclude_none=True).keys() == {"id"}:
            raise ValueError("give at least one field to change")
        return self


class Page(Params):
    limit: int = Field(default=100, ge=1, le=1000)
    offset: int | None = Field(default=None, ge=0)
    all_pages: bool = Field(default=False, exclude=True, description="Go on from `offset` to the end.")


class PageOf(Page, ById):
    pass


class GetObservation(ById):
    as_alert: bool = Field(default=False, exclude=True, description="Also store it, unless the hub sent it.")


class Batch(Params, Camel):
    close_of_business_date: date
    line_of_business: Name
    process_type: Literal["AML", "ACTOR"]


class Exclusion(ById):
    exclusion_type: Literal["MONITORED", "NOT_MONITORED", "SUPPRESSED"]
    stored_at: datetime | None = None


class ExtendedInfo(ById, Camel):
    """`lcy` amounts are in the platform's currency."""

    as_of_date: date | None = None
    first_product_date: date | None = None
    last_product_date: date | None = None
    deposits_available_balance_lcy: Exact | None = None
    deposits_fixed_term_balance_lcy: Exact | None = None
    deposits_total_balance_lcy: Exact | None = None
    derivatives_balance_lcy: Exact | None = None
    loans_balance_lcy: Exact | None = None
    loans_credit_limit_lcy: Exact | None = None
    loans_overdraft_lcy: Exact | None = None
    loans_principal_lcy: Exact | None = None
    securities_balance_lcy: Exact | None = None
    number_of_bank_accounts: int | None = None
    number_of_credit_cards: int | None = None
    number_of_deposit_accounts: int | None = None
    number_of_derivatives_portfolios: int | None = None
    number_of_loans: int | None = None
    number_of_securities_portfolios: int | None = None


class LocationAddress(Settings):
    street: list[str] | None = None
    city: str | None = None
    state: str | None = None
    postal_code: str | None = None
    country: str | None = Field(default=None, pattern=r"^[A-Z]{3}$")


class Location(ById):
    type: LocationType
    address: LocationAddress


class Locations(Page):
    filter_type: LocationType | None = None
    sort_by: Name | None = None


class CaseChange(_Change):
    communication_ids: list[Name] | None = None
    communications: list[Object] | None = None


class NewWebhook(Params):
    name: Name
    url: WebhookUrl
    events: list[EventName] = Field(default=["*"])


class WebhookChange(_Change):
    name: Name | None = None
    url: WebhookUrl | None = None
    events: list[EventName] | None = None
    status: Literal["ACTIVE", "INACTIVE"] | None = None


class Days(Params, Camel):
    start_date: date
    end_date: date


class SuppressedSignals(Page, Days):
    pass


class AuditLogs(Page, Camel):
    start_date: datetime
    end_date: datetime
    case_id: Name | None = None
    log_type: Literal["ALL", "READ", "UPDATE"] | None = None


class NewCategory(Params):
    name: Name
    description: str | None = None


class NewGroup(NewCategory):
    category_id: Name


class SegmentChange(_Change):
    name: Name | None = None
    description: str | None = None


class Members(ById):
    actor_ids: list[Name] = Field(min_length=1, max_length=100_000)
