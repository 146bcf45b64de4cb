"""The derived types of Thredd's schema. Fields keep Thredd's spelling, which is also how `extra` gives them."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import AwareDatetime, Field, StrictBool, StringConstraints

from hub.domain import Currency
from hub.sdk import Settings

MAX_TEXT = 255

Text = Annotated[str, StringConstraints(min_length=1, max_length=MAX_TEXT)]
Country = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]
Number = Annotated[Decimal, Field(allow_inf_nan=False)]


class Strict(Settings):
    """Thredd refuses a whole event for one unknown field, so the hub does first, and names it."""


class Money(Strict):
    currency: Currency
    value: Number


class Duration(Strict):
    unit: Text
    value: Number


class Address(Strict):
    addressLine1: Text
    addressLine2: Text | None = None
    addressLine3: Text | None = None
    addressLineType: Text | None = None
    country: Country
    countrySubDivision: Text | None = None
    latitude: Number | None = None
    longitude: Number | None = None
    postalCode: Text
    townName: Text | None = None
    fullAddress: Text | None = None
    residentAtAddressFrom: date | None = None
    residentAtAddressTo: date | None = None
    timeAtAddress: Duration | None = None


class BatchPaymentDetails(Strict):
    batchNumber: Text | None = None
    categoryPurposeDescription: Text | None = None
    endOfBatchIndicator: StrictBool | None = None
    endOfFileIndicator: StrictBool | None = None
    entryDetailRecNum: Number | None = None
    fileIdModifier: Text | None = None
    numberOfAddendaRecords: Number | None = None
    serviceClassCode: Text | None = None
    terminalAddress: Address | None = None
    totalBatchCountInFile: Number | None = None
    totalBatchCreditsAmount: Money | None = None
    totalBatchDebitsAmount: Money | None = None
    totalBatchEntries: Number | None = None
    totalEntryCountInFile: Number | None = None
    totalEntryHash: Number | None = None
    totalFileCredits: Money | None = None
    totalFileDebits: Money | None = None
    totalTransitCountInFile: Number | None = None


class CheckDetails(Strict):
    checkNumber: Text | None = None
    depositedCashAmount: Money | None = None
    depositSlipId: Text | None = None
    depositLocation: Address | None = None
    mICRAccountNumber: Text | None = None
    routingTransitNumber: Text | None = None
    splitDepositFlag: StrictBool | None = None
    splitAcctId2: Text | None = None
    splitAcctId3: Text | None = None
    splitAcctId4: Text | None = None


class DeviceDetails(Strict):
    anonymizerInUseFlag: StrictBool | None = None
    areaCode: Text | None = None
    browserType: Text | None = None
    browserVersion: Text | None = None
    city: Text | None = None
    clientTimezone: Text | None = None
    continentCode: Text | None = None
    cookieId: Text | None = None
    countryCode: Text | None = None
    countryName: Text | None = None
    deviceFingerprint: Text | None = None
    deviceIMEI: Text | None = None
    deviceName: Text | None = None
    flashPluginPresent: Text | None = None
    httpHeader: Text | None = None
    ipAddress: Text | None = None
    ipAddressV4: Text | None = None
    ipAddressV6: Text | None = None
    metroCode: Text | None = None
    mimeTypesPresent: Text | None = None
    mobileNumberDeviceLink: Text | None = None
    networkCarrier: Text | None = None
    oS: Text | None = None
    postalCode: Text | None = None
    proxyDescription: Text | None = None
    proxyType: Text | None = None
    region: Text | None = None
    screenResolution: Text | None = None
    sessionLatitude: Number | None = None
    sessionLongitude: Number | None = None
    timestamp: AwareDatetime | None = None
    type: Text | None = None
    userAgentString: Text | None = None


class VerificationType(Strict):
    aa: Text | None = None
    accountDigitalSignature: Text | None = None
    authenticationToken: Text | None = None
    avs: Text | None = None
    biometry: Text | None = None
    cardholderIdentificationData: Text | None = None
    cryptogramVerification: Text | None = None
    cscVerification: Text | None = None
    cvv: Text | None = None
    offlinePIN: Text | None = None
    oneTimePassword: Text | None = None
    onlinePIN: Text | None = None
    other: Text | None = None
    paperSignature: Text | None = None
    passiveAuthentication: Text | None = None
    password: Text | None = None
    threeDS: Text | None = None
    tokenAuthentication: Text | None = None


class WireDetails(Strict):
    addenda: Text | None = None
    agentToAgentMsg: Text | None = None
    businessFunctionCode: Text | None = None
    debtorToCreditorMsg: Text | None = None
    iMADInputCycleDate: date | None = None
    iMADInputSequenceNumber: Text | None = None
    iMADInputSource: Text | None = None
    oFACCheckCompletedFlag: Text | None = None
    oMADOutputCycleDate: date | None = None
    oMADOutputDate: date | None = None
    oMADOutputDestinationId: Text | None = None
    oMADOutputSequencer: Text | None = None
    oMADOutputTime: Text | None = None
    supervisorOverrideFlag: StrictBool | None = None
