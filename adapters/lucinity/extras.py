"""Lucinity's fields that have no canonical home. A record gives them in `extra.lucinity`."""

from datetime import date
from typing import Any, Literal

from pydantic import ConfigDict, Field
from pydantic.alias_generators import to_camel

from adapters.lucinity.settings import Exact
from hub.domain import Record, describe
from hub.sdk import Refused, Settings

Object = dict[str, Any]


class Camel(Settings):
    """Fields that Lucinity spells in camelCase. Ours is accepted too."""

    model_config = ConfigDict(alias_generator=to_camel, validate_by_name=True)


class _Annotated(Camel):
    metadata: Object | None = None
    custom_data: Object | None = None


class _Referenced(_Annotated):
    references: list[Object] | None = None
    monitored: Literal["YES", "NO"] | None = None


class ActorExtra(_Referenced):
    sub_type: list[Literal["CUSTOMER", "EMPLOYEE", "MERCHANT", "PRINCIPAL"]] | None = None
    validation_status: (
        Literal["DUE_DILIGENCE", "MANUAL_ENTRY", "UNVALIDATED", "VALIDATED", "VENDOR_SUPPLIED_DATA"] | None
    ) = None
    display_name: str | None = None
    tax_residency: str | None = Field(default=None, pattern=r"^[A-Z]{2}$")
    legal_entity: Object | None = None


class AccountExtra(_Referenced):
    account_type: Literal["BOTH_HIC_AND_COD", "CASH_ON_DELIVERY", "HELD_IN_CUSTODY", "MONEY_MARKET"] | None = None
    status: Literal["NO_TRADING", "TERMINATED"] | None = None
    sub_type: Literal["BUSINESS", "PERSONAL"] | None = None
    product_id: str | None = None
    product_type: str | None = None
    account_in_default: bool | None = None
    account_in_default_days: int | None = None
    closing_balance: Exact | None = None
    collateral: bool | None = None
    depositable: bool | None = None
    withdrawable: bool | None = None
    internal: bool | None = None
    terminated: bool | None = None
    interest: list[Object] | None = None
    balance: Object | None = None
    term_deposit: Object | None = None
    credit: Object | None = None
    loan: Object | None = None
    brokerage: Object | None = None


class Device(Settings):
    id: str | None = None
    ip_address: str | None = None


class TransactionExtra(Settings):
    account_balance: Exact | None = None
    channel_location_id: str | None = None
    method: Literal["CARD", "CASH", "CHECK", "VIRTUAL", "WIRE_TRANSFER"] | None = None
    purpose: Literal[
        "BILL_PAYMENT", "CHARGEBACK", "CLOSING", "CORRECTION", "FEE", "FUNDING", "INTEREST_PAYMENT", "INTRA_ACTOR",
        "PAY_IN", "PAY_OUT", "PRINCIPAL_PAYMENT", "REFUND", "REVERSE", "SETTLEMENT",
    ] | None = None  # fmt: skip
    device: Device | None = None
    user_id: str | None = None
    user_name: str | None = None
    metadata: Object | None = None
    custom_data: Object | None = None


class ObservationExtra(_Annotated):
    behavior_id: str | None = None
    behavior_name: str | None = None
    batch_id: str | None = None
    btl_flag: bool | None = None
    business_date: date | None = None
    business_date_start: str | None = None
    business_date_end: str | None = None
    decision_tree: list[str] | None = None
    label: str | None = None
    priority: str | None = None
    program_group: str | None = None
    rank: Exact | None = None
    submitter: Object | None = None
    taxonomy_description: str | None = None
    version: str | None = None


def extra_fields(record: Record, model: type[Settings]) -> Object:
    """Checked strictly, so that a misspelt field stops the delivery instead of vanishing."""
    if "lucinity" not in record.extra:
        return {}
    try:
        return model.model_validate(record.extra["lucinity"]).model_dump(by_alias=True, exclude_none=True)
    except ValueError as error:
        raise Refused(f"extra.lucinity of {record.source_id}: {describe(error)}") from None
