"""The three events that Thredd takes, and the messages that it sends."""

import re
from datetime import date, datetime
from functools import cache
from typing import Any, Literal, Self

from pydantic import (
    AliasChoices,
    AliasPath,
    AwareDatetime,
    Field,
    NaiveDatetime,
    StrictBool,
    StrictInt,
    field_validator,
    model_validator,
)

from adapters.thredd.cards import is_card_number
from adapters.thredd.wire_types import (
    Address,
    BatchPaymentDetails,
    CheckDetails,
    Country,
    DeviceDetails,
    Money,
    Number,
    Strict,
    Text,
    VerificationType,
    WireDetails,
)
from hub.domain import describe, dump_json
from hub.sdk import MissingField, Refused, Wire

MAX_EVENT_BYTES = 10_000
REVIEW_EVENT = 105
_NOTHING: tuple[Any, ...] = (None, [], {})

Direction = Literal["inbound", "outbound"]
ClearingSpeed = Literal["LessThanTwoHours", "TwoHoursToOneDay", "MoreThanOneDay"]
Frequency = Literal["YEAR", "MNTH", "QURT", "MIAN", "WEEK", "DAIL", "ADHO", "INDA", "FRTN"]
ReturnType = Literal["Fraud", "Scam"]


class Entities(Strict):
    """Whom an event is about. All three events have these, and a label must repeat its payment's."""

    accountAgentId: Text | None = None
    accountAgentName: Text | None = None
    accountBranchId: Text
    accountId: Text
    accountIdFormat: Text | None = None
    cardId: Text | None = None
    counterpartyAgentId: Text | None = None
    counterpartyBranchId: Text
    counterpartyId: Text
    counterpartyIdFormat: Text | None = None
    customerId: Text
    deviceId: Text | None = None
    initiatingPartyId: Text | None = None
    merchantCategoryCode: Text | None = None
    merchantId: Text | None = None
    productId: Text | None = None
    programManagerCode: Text

    @model_validator(mode="after")
    def _acceptable_ids(self) -> Self:
        if sum(map(bool, (self.cardId, self.deviceId, self.initiatingPartyId, self.merchantId))) > 2:
            raise ValueError("at most two of cardId, deviceId, initiatingPartyId and merchantId may be given")
        if self.cardId and is_card_number(self.cardId):
            raise ValueError("cardId must be a token or a masked number, not a full card number")
        return self


class Payment(Entities):
    accountAddress: Address | None = None
    accountBalanceBefore: Money | None = None
    accountBranchAddress: Address | None = None
    accountFlag: list[Text] | None = None
    accountOpenDate: date | None = None
    accountSubType: Text | None = None
    accountType: Text | None = None
    amount: Money
    approverId: list[Text] | None = None
    batchPaymentDetails: BatchPaymentDetails | None = None
    brand: Text | None = None
    channel: Text
    checkDetails: CheckDetails | None = None
    counterpartyAddress: Address | None = None
    counterpartyAgentName: Text | None = None
    counterpartyBranchAddress: Address | None = None
    counterpartyName: Text | None = None
    counterpartyType: Text | None = None
    customerAddress: Address | None = None
    customerFlag: list[Text] | None = None
    customerName: Text | None = None
    customerType: Text | None = None
    destinationCountry: Country | None = None
    device: DeviceDetails | None = None
    direction: Direction
    eventTime: AwareDatetime
    finalPaymentDate: date | None = None
    firstPaymentDate: date | None = None
    fraudLiability: Text | None = None
    initiatingPartyName: Text | None = None
    initiatingPartyType: Text | None = None
    localDateTime: NaiveDatetime
    locationId: Text | None = None
    msgStatusReason: Text | None = None
    numberOfTransactions: StrictInt | None = None
    paymentClearingSpeed: ClearingSpeed
    paymentFrequency: Frequency | None = None
    paymentGroupId: Text | None = None
    paymentMethod: Text
    paymentPurpose: Text | None = None
    paymentReference: Text | None = None
    paymentSubMethod: Text | None = None
    requestExecutionDateTime: AwareDatetime | None = None
    tellerId: Text | None = None
    totalAmount: Money | None = None
    transactionId: Text
    transactionOnUsFlag: StrictBool | None = None
    verificationResult: Literal["SUCC", "FAIL"] | None = None
    verificationType: VerificationType | None = None
    wireDetails: WireDetails | None = None


class PaymentRT(Payment):
    msgStatus: Literal["New", "Setup"]
    msgType: Literal["Request"] | None = None


class PaymentNRT(Payment):
    msgStatus: Literal["New", "Failed", "Cancelled", "Returned"]
    msgType: Text | None = None
    declinePhase: Text | None = None
    deviceEntityId: Text | None = None


class LabelDetails(Strict):
    """What a label may add to the values of its payment."""

    authorizationIndicator: StrictBool | None = None
    msgStatusReason: Text | None = None
    reportedBy: Text | None = None
    returnedAmount: Money | None = None
    returnSubType: Text | None = None


class PaymentTransactionReturn(Entities, LabelDetails):
    confirmedRisk: Literal[True] = True
    msgStatus: Literal["Risk"] = "Risk"
    eventTime: AwareDatetime
    originalAmount: Money
    originalEventTime: AwareDatetime
    originalTransactionDirection: Direction
    originalTransactionId: Text
    returnType: ReturnType


@cache
def _required(event: type[Entities]) -> list[str]:
    return [name for name, field in event.model_fields.items() if field.is_required()]


def checked(event: type[Entities], fields: dict[str, Any]) -> dict[str, Any]:
    """The event as it is sent, without empty values. Raises `Refused` for whatever Thredd would refuse."""
    fields = without_empties(fields)
    if missing := [name for name in _required(event) if name not in fields]:
        raise MissingField(", ".join(missing), "Thredd demands what neither the records nor the settings give")
    try:
        body = event.model_validate(fields).model_dump(exclude_none=True)
    except ValueError as error:
        raise Refused(f"not a valid {event.__name__} event: {describe(error)}") from None
    if len(dump_json(body)) > MAX_EVENT_BYTES:
        raise Refused(f"the event is larger than Thredd's limit of {MAX_EVENT_BYTES} bytes")
    return body


def without_empties(value: Any) -> Any:
    if isinstance(value, str):
        return value if value.strip() else None
    if isinstance(value, dict):
        parts = [(name, without_empties(part)) for name, part in value.items() if part is not None]
        return {name: part for name, part in parts if part or part not in _NOTHING}
    if isinstance(value, list | tuple):
        return [part for part in map(without_empties, value) if part not in _NOTHING]
    return value


class OutputTag(Wire):
    namespace: str | None = None
    value: str | None = None


class RuledEntity(Wire):
    riskStatus: str | None = None
    outputTags: list[OutputTag | str] | None = None


class ScoreReply(Wire):
    score: Number = Field(
        ge=0, le=1, validation_alias=AliasPath("originatingEvent", "_metadata", "scamDetect", "model", "score")
    )
    event_id: str | None = Field(default=None, validation_alias=AliasPath("originatingEvent", "eventId"))
    entities: list[RuledEntity] | None = None

    @property
    def is_risk(self) -> bool:
        """By Thredd's own rules. Only `no-risk` is documented, so no other status is read as clean."""
        return any(
            re.sub(r"[\s_]", "-", each.riskStatus or "no-risk").lower() != "no-risk" for each in self.entities or ()
        )

    @property
    def tags(self) -> list[str]:
        """What those rules put out, each as `namespace:value`."""
        every = [tag for each in self.entities or () for tag in each.outputTags or ()]
        texts = (tag if isinstance(tag, str) else ":".join(filter(None, (tag.namespace, tag.value))) for tag in every)
        return sorted(set(filter(None, texts)))


class Review(Wire):
    transactionId: str = Field(min_length=1)
    event_id: str | None = Field(default=None, validation_alias=AliasChoices("eventid", "eventId"))
    reviewStatus: str
    reviewDate: datetime | None = None


class Notification(Wire):
    event_code: int = Field(
        default=REVIEW_EVENT, validation_alias=AliasChoices(AliasPath("context", "eventCode"), "eventCode")
    )
    payload: Any

    @field_validator("event_code")
    @classmethod
    def _is_a_review(cls, code: int) -> int:
        if code != REVIEW_EVENT:
            raise ValueError(f"only event {REVIEW_EVENT} is read")
        return code


class NotificationPage(Wire):
    content: list[Any] = Field(validation_alias=AliasPath("response", "content"))


class ListedNotification(Wire):
    createdTime: datetime


_WEBHOOK_IDS = ("webhookid", "webhookId", "id")  # Thredd's samples and tables differ


class CreatedWebhook(Wire):
    id: str = Field(
        min_length=1,
        validation_alias=AliasChoices(*(AliasPath("response", name) for name in _WEBHOOK_IDS), *_WEBHOOK_IDS),
    )
