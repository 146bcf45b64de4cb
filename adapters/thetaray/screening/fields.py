"""What the screening requests share: ThetaRay's limit on names, and the fields that have no canonical home."""

from typing import Literal, TypeVar

from pydantic import Field

from hub.domain import Agent, Party, Record, Transaction, describe
from hub.sdk import Dossier, MissingField, Refused, Settings, left_out

_LONGEST_NAME = 255

PartyRole = Literal["debtor", "creditor", "ultimate_debtor", "ultimate_creditor", "initiating_party"]
Narrative = Literal[
    "additionalRemittanceInformation", "creditorReference", "creditorReferenceInformationReference",
    "creditorReferenceInformationType", "garnishmentRemittanceReferenceNumber", "garnishmentRemittanceType",
    "referredDocumentInformationLineDetailsDescription", "referredDocumentInformationLineDetailsNumber",
    "referredDocumentInformationLineDetailsType", "referredDocumentInformationType", "relatedRemittanceInfo",
    "remittanceIdentification", "taxRemittanceAdministrationZone", "taxRemittanceMethod",
    "taxRemittanceRecordAdditionalInformation", "taxRemittanceRecordCategory", "taxRemittanceRecordCategoryDetails",
    "taxRemittanceRecordCertificateIdentification", "taxRemittanceRecordDebtorStatus", "taxRemittanceRecordFormsCode",
    "taxRemittanceRecordType", "taxRemittanceReferenceNumber", "taxRemittanceType", "transactionReference",
]  # fmt: skip


class PartyExtra(Settings):
    screeningEntityType: Literal["individual", "organization", "aircraft", "vessel"] | None = None
    """Never derived from `kind`: it makes ThetaRay drop every match of another type."""
    ipAddress: str | None = None
    taxRemittance: dict[Literal["taxIdentification", "taxRegistrationIdentification"], str] | None = None
    contactDetails: dict[Literal["name", "phoneNumber", "mobileNumber", "email", "jobTitle"], str] | None = None


class PaymentExtra(Settings):
    profile: str | None = None
    localInstrument: str | None = None
    exchangeRate: str | None = None
    narratives: dict[Narrative, str] = Field(default_factory=dict)
    forensicData: dict[str, str] = Field(default_factory=dict)
    parties: dict[PartyRole, PartyExtra] = Field(default_factory=dict)


class CustomerExtra(Settings):
    type: Literal["individual", "company", "merchant", "agent"] | None = None
    profile: str | None = None
    saveForRescreening: bool | None = None
    rescreeningProfiles: tuple[str, ...] = ()
    sourceData: dict[str, str] = Field(default_factory=dict)


E = TypeVar("E", bound=Settings)


def extra_of(record: Record, kind: type[E]) -> E:
    try:
        return kind.model_validate(record.extra.get("thetaray", {}))
    except ValueError as error:
        raise Refused(f"extra.thetaray: {describe(error)}") from None


def whole_name(name: str | None, field: str) -> str:
    """A shortened name might be the half that matches no list."""
    if not name or name.isspace():
        raise MissingField(field, "there is no name to screen")
    if len(name) > _LONGEST_NAME:
        raise Refused(f"{field} is longer than the {_LONGEST_NAME} characters that ThetaRay screens")
    return name


def name_of(party: Party, dossier: Dossier) -> str | None:
    if party.name:
        return party.name
    actor = dossier.actor_of(party)
    return actor.record.full_name if actor else None


def in_words(who: Party | Agent) -> str:
    """For a party or bank that the request has no place for. It goes into a narrative, which is screened too."""
    more = who.other_lines if isinstance(who, Party) else (who.lei, who.bank_code)
    return " ".join(filter(None, [who.name, who.bic, str(who.address or ""), *more]))


def with_the_rest(narrative: str | None, payment: Transaction, dossier: Dossier, screened: object) -> str:
    """Whatever must be read and has no screened field goes on a line of its own. A cover's customers go apart."""
    own = payment.model_copy(update={"underlying": None}) if payment.underlying else payment
    rest = dict.fromkeys(each.text for each in left_out(own, dossier, screened, lambda each: each.is_needed))
    return "\n".join(filter(None, [narrative, *rest]))
