"""The request bodies that Lucinity takes. An undocumented field, or text in place of a number, is refused."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, RootModel
from pydantic.alias_generators import to_camel


def _not_text(value: object) -> object:
    if isinstance(value, str | bool):
        raise ValueError("must be a number")
    return value


Number = Annotated[Decimal, BeforeValidator(_not_text)]
Seconds = Annotated[Number, Field(lt=10**11)]
Id = Annotated[str, Field(min_length=1)]
Alpha2 = Annotated[str, Field(pattern=r"^[A-Z]{2}$")]
Alpha3 = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Object = dict[str, Any]


class Snake(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class Camel(Snake):
    model_config = ConfigDict(alias_generator=to_camel)


def _open_to(fields: str) -> Any:
    """Lets these documented fields through unchecked."""
    names = set(fields.split())
    return BeforeValidator(
        lambda body: {key: body[key] for key in body.keys() - names} if isinstance(body, dict) else body
    )


_ENTITY = "dataSource references metadata customData ingestDate classification accessClassification"


class _Address(Camel):
    country: Alpha3 | None = None


class _Actor(Camel):
    id: Id
    as_of_date: date
    type: Literal["INDIVIDUAL", "LEGAL_ENTITY"]
    status: Literal["ACTIVE", "TERMINATED"] | None = None
    gender: Literal["FEMALE", "MALE", "OTHER", "UNSPECIFIED"] | None = None
    date_of_birth: date | None = None
    customer_since: date | None = None
    nationality: Alpha2 | None = None
    domicile: Alpha2 | None = None
    addresses: list[Annotated[_Address, _open_to("type line1 line2 postcode city state")]] = []


_ACTOR_REST = """name displayName firstName middleName lastName emails phones govermentIds legalEntity monitored subType
    validationStatus taxResidency isActive"""
Actor = RootModel[Annotated[_Actor, _open_to(f"{_ENTITY} {_ACTOR_REST}")]]


class Associates(Camel):
    as_of_date: date | None = None
    actor_associates: list[Object] = []


class _Assessment(Camel):
    as_of_date: date
    type: Id
    value: str
    comment: str | None = None


Assessments = RootModel[list[_Assessment]]


class Exclusion(Snake):
    exclusion_type: Literal["MONITORED", "NOT_MONITORED", "SUPPRESSED"]
    stored_at: datetime | None = None


_Total = Annotated[str, Field(pattern=r"^(numberOf[A-Z]\w+|(deposits|loans|securities|derivatives)[A-Z]\w+Lcy)$")]
ExtendedInfo = RootModel[Annotated[dict[_Total, Number], _open_to("asOfDate firstProductDate lastProductDate")]]


class _Account(Camel):
    id: Id
    as_of_date: date
    account_type: Literal[
        "BOTH_HIC_AND_COD", "CASH_ON_DELIVERY", "CREDIT_CARD", "CURRENT", "HELD_IN_CUSTODY", "LOAN", "MONEY_MARKET",
        "SAVINGS", "TERM_DEPOSIT", "TRADING",
    ]  # fmt: skip
    status: Literal["ACTIVE", "CLOSED", "NO_TRADING", "TERMINATED"] | None = None
    currency_code: Alpha3 | None = None
    domicile: Alpha2 | None = None
    opened_date: date | None = None
    termination_date: date | None = None
    closing_balance: Number | None = None


_ACCOUNT_REST = """name accountNumber iban bankCode subType monitored productId productType internal depositable
    withdrawable collateral terminated accountInDefault accountInDefaultDays interest balance termDeposit credit loan
    brokerage"""
Account = RootModel[Annotated[_Account, _open_to(f"{_ENTITY} {_ACCOUNT_REST}")]]


class _Holder(Snake):
    id: Id
    role: Id


class Holders(Camel):
    as_of_date: date | None = None
    actors: list[_Holder]


class Balance(Camel):
    as_of_date: date | None = None
    currency: Alpha3
    current: Number
    available: Number | None = None
    type: Literal["CLOSING"] | None = None


class _Amount(Snake):
    value: Number
    currency: Alpha3


class _AccountInfo(Snake):
    account_number: str | None = None
    iban: str | None = None
    bank_name: str | None = None
    bic: str | None = None
    bank_code: str | None = None
    country: Alpha3 | None = None


class _Nobody(Snake):
    object: Literal["EMPTY"]


class _BareAccount(Snake):
    object: Literal["ACCOUNT_INFO"]
    account_info: _AccountInfo


class _Named(Snake):
    object: Literal["INDIVIDUAL", "LEGAL_ENTITY", "NAMED_ENTITY"]
    name: Id
    id: Id | None = None
    birth_date: date | None = None
    account_info: _AccountInfo | None = None
    postal_addresses: list[Annotated[_Address, _open_to("lines postal_code city state location")]] = []


class _Transaction(Snake):
    id: Id
    account_id: Id
    account_owner_id: Id
    amount: _Amount
    standardized_amount: Number
    counterparty: Annotated[_Nobody | _BareAccount | _Named, _open_to("industry metadata")]
    created_at: Seconds
    direction: Literal["INBOUND", "OUTBOUND"]
    status: Literal["CANCELLED", "COMPLETED", "FAILED", "PENDING"]
    account_balance: Number | None = None
    channel: Literal["ATM", "BRANCH", "ONLINE", "POS", "UNKNOWN"] | None = None
    method: Literal["CARD", "CASH", "CHECK", "VIRTUAL", "WIRE_TRANSFER"] | None = None


_TRANSACTION_REST = "channel_location_id custom_data description device metadata purpose user_id user_name"
Transaction = RootModel[Annotated[_Transaction, _open_to(_TRANSACTION_REST)]]


class Location(Snake):
    id: Id
    type: Literal["ATM", "BRANCH", "OTHER"]
    address: Annotated[_Address, _open_to("street city state postal_code")]


class Batch(Camel):
    close_of_business_date: date
    line_of_business: Id
    process_type: Literal["AML", "ACTOR"]


class _Observation(Camel):
    id: Id
    type: Literal["ALERT_AML"]
    behavior_id: Id
    behavior_name: Id
    date: Seconds
    score: Annotated[Number, Field(ge=0, le=1)] | None = None
    detection_date: datetime | None = None
    rule: list[str] = []


_OBSERVATION_REST = """associatedLegalEntity batchId behaviorDescription btlFlag businessDate businessDateEnd
    businessDateStart decisionTree label priority programGroup rank submitter taxonomyDescription version"""
Observation = RootModel[Annotated[_Observation, _open_to(f"{_ENTITY} {_OBSERVATION_REST}")]]


class _ObservedActor(Camel):
    actor_id: Id
    primary: bool = False


ObservedActors = RootModel[list[_ObservedActor]]


class _CaseActor(Snake):
    id: Id
    type: Id


class Case(Snake):
    focal_actor_id: Id | None = None
    actors: list[_CaseActor] = Field(default=[], max_length=1000)
    observation_ids: list[Id] = []
    communications: list[Object] = []
    metadata: dict[str, str] = {}


class CaseChange(Snake):
    communication_ids: list[Id] = []
    communications: list[Object] = []


class Webhook(Snake):
    name: Id
    url: Id
    events: list[Id]


WebhookChange = RootModel[dict[Literal["name", "url", "events", "status"], Any]]


class Category(Snake):
    name: Id
    description: str | None = None


class Group(Category):
    category_id: Id


SegmentChange = RootModel[dict[Literal["name", "description"], str]]
Members = RootModel[Annotated[list[Id], Field(max_length=1000)]]
