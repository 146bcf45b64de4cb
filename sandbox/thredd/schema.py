"""What Thredd's validation lets through: known fields only, of the right type, and none of them empty."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from stdnum import luhn


@dataclass(frozen=True)
class Shape:
    fields: dict[str, "Rule"]
    required: str = ""


Rule = Shape | Callable[[Any], bool]


def _text(value: Any) -> bool:
    return isinstance(value, str) and bool(value.strip()) and len(value) <= 255


def _texts(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_text, value))


def _number(value: Any) -> bool:
    return type(value) in (int, Decimal)


def _flag(value: Any) -> bool:
    return isinstance(value, bool)


def _matching(pattern: str, parse: Callable[[str], object] = str) -> Callable[[Any], bool]:
    def fits(value: Any) -> bool:
        try:
            return bool(_text(value) and re.fullmatch(pattern, value) and parse(value))
        except ValueError:
            return False

    return fits


def _each(rule: Rule, names: str) -> dict[str, Rule]:
    return dict.fromkeys(names.split(), rule)


_CLOCK = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?"
_ZONED = _CLOCK + r"(Z|[+-]\d\d:\d\d)"
_date = _matching(r"\d{4}-\d\d-\d\d", date.fromisoformat)
_moment = _matching(_ZONED, datetime.fromisoformat)
_past = _matching(_ZONED, lambda text: datetime.fromisoformat(text) <= datetime.now(UTC))
_code3 = _matching("[A-Z]{3}")
_direction = _matching("inbound|outbound")

_MONEY = Shape({"currency": _code3, "value": _number}, "currency value")
_ADDRESS = Shape(
    _each(_text, "addressLine1 addressLine2 addressLine3 addressLineType countrySubDivision postalCode townName")
    | _each(_number, "latitude longitude")
    | _each(_date, "residentAtAddressFrom residentAtAddressTo")
    | {"country": _code3, "fullAddress": _text}
    | {"timeAtAddress": Shape({"unit": _text, "value": _number}, "unit value")},
    "addressLine1 country postalCode",
)
_BATCH = Shape(
    _each(_text, "batchNumber categoryPurposeDescription fileIdModifier serviceClassCode")
    | _each(_flag, "endOfBatchIndicator endOfFileIndicator")
    | _each(_number, "entryDetailRecNum numberOfAddendaRecords totalBatchCountInFile totalBatchEntries")
    | _each(_number, "totalEntryCountInFile totalEntryHash totalTransitCountInFile")
    | _each(_MONEY, "totalBatchCreditsAmount totalBatchDebitsAmount totalFileCredits totalFileDebits")
    | {"terminalAddress": _ADDRESS}
)
_CHECK = Shape(
    _each(_text, "checkNumber depositSlipId mICRAccountNumber routingTransitNumber")
    | _each(_text, "splitAcctId2 splitAcctId3 splitAcctId4")
    | {"depositedCashAmount": _MONEY, "depositLocation": _ADDRESS, "splitDepositFlag": _flag}
)
_DEVICE = Shape(
    _each(_text, "areaCode browserType browserVersion city clientTimezone continentCode cookieId countryCode")
    | _each(_text, "countryName deviceFingerprint deviceIMEI deviceName flashPluginPresent httpHeader ipAddress")
    | _each(_text, "ipAddressV4 ipAddressV6 metroCode mimeTypesPresent mobileNumberDeviceLink networkCarrier oS")
    | _each(_text, "postalCode proxyDescription proxyType region screenResolution type userAgentString")
    | _each(_number, "sessionLatitude sessionLongitude")
    | {"anonymizerInUseFlag": _flag, "timestamp": _moment}
)
_VERIFICATION = Shape(
    _each(_text, "aa accountDigitalSignature authenticationToken avs biometry cardholderIdentificationData")
    | _each(_text, "cryptogramVerification cscVerification cvv offlinePIN oneTimePassword onlinePIN other")
    | _each(_text, "paperSignature passiveAuthentication password threeDS tokenAuthentication")
)
_WIRE = Shape(
    _each(_text, "addenda agentToAgentMsg businessFunctionCode debtorToCreditorMsg iMADInputSequenceNumber")
    | _each(_text, "iMADInputSource oFACCheckCompletedFlag oMADOutputDestinationId oMADOutputSequencer oMADOutputTime")
    | _each(_date, "iMADInputCycleDate oMADOutputCycleDate oMADOutputDate")
    | {"supervisorOverrideFlag": _flag}
)

_ALWAYS = "accountBranchId accountId counterpartyId customerId programManagerCode"
_OPTIONAL_IDS = "cardId deviceId initiatingPartyId merchantId"
_EVENT: dict[str, Rule] = (
    _each(_text, f"{_ALWAYS} {_OPTIONAL_IDS} accountAgentId accountAgentName accountIdFormat counterpartyAgentId")
    | _each(_text, "counterpartyBranchId counterpartyIdFormat merchantCategoryCode msgStatusReason productId")
    | {"eventTime": _past}
)
_PAYMENT: dict[str, Rule] = (
    _EVENT
    | _each(_text, "accountSubType accountType brand channel counterpartyAgentName counterpartyName counterpartyType")
    | _each(_text, "customerName customerType fraudLiability initiatingPartyName initiatingPartyType locationId")
    | _each(_text, "paymentGroupId paymentMethod paymentPurpose paymentReference paymentSubMethod tellerId")
    | _each(_texts, "accountFlag approverId customerFlag")
    | _each(_ADDRESS, "accountAddress accountBranchAddress counterpartyAddress counterpartyBranchAddress")
    | _each(_MONEY, "accountBalanceBefore amount totalAmount")
    | _each(_date, "accountOpenDate finalPaymentDate firstPaymentDate")
    | {
        "batchPaymentDetails": _BATCH,
        "checkDetails": _CHECK,
        "customerAddress": _ADDRESS,
        "destinationCountry": _code3,
        "device": _DEVICE,
        "direction": _direction,
        "localDateTime": _matching(_CLOCK, datetime.fromisoformat),
        "numberOfTransactions": lambda value: type(value) is int,
        "paymentClearingSpeed": _matching("LessThanTwoHours|TwoHoursToOneDay|MoreThanOneDay"),
        "paymentFrequency": _matching("YEAR|MNTH|QURT|MIAN|WEEK|DAIL|ADHO|INDA|FRTN"),
        "requestExecutionDateTime": _moment,
        "transactionId": _text,
        "transactionOnUsFlag": _flag,
        "verificationResult": _matching("SUCC|FAIL"),
        "verificationType": _VERIFICATION,
        "wireDetails": _WIRE,
    }
)
_OF_A_PAYMENT = (
    f"{_ALWAYS} amount channel direction eventTime localDateTime msgStatus paymentClearingSpeed paymentMethod"
    " transactionId"
)

PAYMENT_RT = Shape(
    _PAYMENT | {"msgStatus": _matching("New|Setup"), "msgType": _matching("Request")},
    f"{_OF_A_PAYMENT} counterpartyBranchId",
)
PAYMENT_NRT = Shape(
    _PAYMENT
    | _each(_text, "declinePhase deviceEntityId msgType")
    | {"msgStatus": _matching("New|Failed|Cancelled|Returned")},
    _OF_A_PAYMENT,
)
LABEL = Shape(
    _EVENT
    | _each(_text, "originalTransactionId reportedBy returnSubType")
    | _each(_flag, "authorizationIndicator confirmedRisk")
    | _each(_MONEY, "originalAmount returnedAmount")
    | {"msgStatus": _matching("Risk"), "returnType": _matching("Fraud|Scam")}
    | {"originalEventTime": _moment, "originalTransactionDirection": _direction},
    f"{_ALWAYS} confirmedRisk counterpartyBranchId eventTime msgStatus originalAmount originalEventTime"
    " originalTransactionDirection originalTransactionId returnType",
)


def problems(event: Any, shape: Shape) -> list[str]:
    if found := list(_misfits(event, shape, "event")):
        return found
    if sum(name in event for name in _OPTIONAL_IDS.split()) > 2:
        return ["event has more than two optional entity ids"]
    if _matching(r"\d{13,19}", luhn.is_valid)(event.get("cardId")):
        return ["event.cardId is a card number"]
    if "paymentMethod" in event:
        return list(_impossible_rail(event))
    return []


def _impossible_rail(event: dict[str, Any]) -> Iterator[str]:
    """Thredd would take these and score them wrongly. The simulator refuses them, so that they are seen."""
    method, currency = event["paymentMethod"], event["amount"]["currency"]
    if method == "SEPA" and currency != "EUR":
        yield f"event.paymentMethod {method} does not carry {currency}"
    is_instant = method in ("Faster Payment", "RTP", "FedNow") or event.get("paymentSubMethod") == "Real-time Payment"
    if is_instant and event["paymentClearingSpeed"] != "LessThanTwoHours":
        yield "event.paymentClearingSpeed is slow for an instant payment"


def _misfits(value: Any, rule: Rule, place: str) -> Iterator[str]:
    if not isinstance(rule, Shape):
        if not rule(value):
            yield f"{place} is not valid"
    elif not (isinstance(value, dict) and value):
        yield f"{place} is not an object with fields"
    else:
        yield from (f"{place}.{name} is missing" for name in rule.required.split() if name not in value)
        for name, part in value.items():
            if name in rule.fields:
                yield from _misfits(part, rule.fields[name], f"{place}.{name}")
            else:
                yield f"{place}.{name} is unknown"
