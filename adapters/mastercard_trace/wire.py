"""Trace's messages. Only what the mapping cannot do without is required: a trace returns thinner copies of alerts."""

from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from hub.sdk import Wire

Identifier = Annotated[str, Field(min_length=1, max_length=150)]
MinorUnits = Annotated[int, Field(ge=0, lt=10**19)]

OUTBOUND = "match"
"""Stands before the id of a payment that an account sent on after funds reached it from outside the scheme."""


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def is_retraction(trace_type: str | None) -> bool:
    return (trace_type or "").strip().upper() == "RETRACTION"


class Message(Wire):
    model_config = ConfigDict(alias_generator=lambda name: to_camel(name).replace("Id", "ID"))


class Page(Message):
    alerts: list[Any] | None = None
    total_records: int | None = None
    displayed_records: int | None = None
    next_pagination_token: str | None = None
    previous_pagination_token: str | None = None

    @model_validator(mode="after")
    def _is_a_page(self) -> Self:
        """An empty page may leave `alerts` out, but some other message must not pass for an empty page."""
        if self.alerts is None and (self.model_extra or self.displayed_records):
            raise ValueError("alerts: Field required")
        return self


class Dated(Message):
    time: datetime


class Labelled(Message):
    most_recent_feedback: str | None = None
    decision_date: datetime | None = None


class BaseAlert(Dated):
    network_id: Identifier | None = None
    parent_alert_id: str | None = None


class MemberAlert(BaseAlert):
    """An alert on one part of a network."""

    network_alert_id: Identifier | None = None
    mule_score: float | None = None
    generation: int | None = None
    trace_type: str | None = None
    dwell_time: str | None = None


class AccountAlert(MemberAlert):
    id: Identifier
    account_id: Identifier
    owning_bank_id: str | None = None
    name: str | None = None
    num_networks: int | None = None
    total_suspicious_value_inbound: MinorUnits | None = None
    total_suspicious_value_outbound: MinorUnits | None = None


class TransactionAlert(MemberAlert):
    id: str | None = None
    txn_id: str | None = None
    txn_time: datetime
    source_id: Identifier
    dest_id: Identifier
    source_bank_id: str | None = None
    source_bank_name: str | None = None
    dest_bank_id: str | None = None
    dest_bank_name: str | None = None
    value: MinorUnits
    currency: str | None = None
    service: str | None = None
    remit_info: str | None = None


class NetworkAlert(BaseAlert):
    id: Identifier
    network_id: Identifier
    account_alerts: list[Any] | None = None
    transaction_alerts: list[Any] | None = None
    source_txn_id: str | None = None
    source_txn_type: str | None = None
    trace_type: str | None = None
    mean_mule_score: float | None = None
    unique_accounts: int | None = None
    total_value: MinorUnits | None = None
    elapsed_time: str | None = None


class Candidate(Message):
    txn_id: str | None = None
    time: datetime | None = None
    amount: MinorUnits | None = None


class Matches(Message):
    matches: list[Candidate] | None = None


class Receipt(Message):
    feedback_id: str


class Problem(Wire):
    recoverable: bool | None = Field(default=None, alias="Recoverable")


class _Problems(Wire):
    problems: list[Problem] = Field(alias="Error", min_length=1)


class Failure(Wire):
    errors: _Problems = Field(alias="Errors")
