from typing import Annotated, Literal

from pydantic import Field, field_validator

from hub.domain import CaseKind, Outcome
from hub.sdk import Auth, OAuth2Auth, Settings, Url

Code = Annotated[str, Field(min_length=1)]
Meaning = Literal["open"] | Outcome
"""What a status code says of a case. One with an outcome is closed."""

_SCOPE = "urn:opc:idm:__myscopes__"
_CASE_TYPES = {
    "monitoring": "AML_SURV",
    "kyc": "KYC_OB",
    "customer_screening": "CS_RT_SAN",
    "transaction_screening": "TF",
}
_EVENT_TYPES = _CASE_TYPES | {"monitoring": "AML"}
_MEANINGS: dict[str, Meaning] = {
    "NW": "open",
    "INV": "open",
    "PNDR": "open",
    "RNPR": "open",
    "CCFP": "not_suspicious",
    "CCTMEC": "suspicious",
    "CCTMER": "suspicious",
    "CCTMM": "suspicious",
    "CCTNM": "suspicious",
    "CLS_AE": "inconclusive",  # closed by a machine: no person has cleared the customer
}


class OracleSettings(Settings):
    url: Url
    instance: Code
    auth: Auth
    jurisdiction: Code
    business_domain: Code
    event_business_domain: Code | None = Field(default=None, description="If an event's is not the case's.")
    data_origin: Code = Field(default="MAN", description="The code by which Oracle knows the hub as a source.")
    entity_type: Code = Field(default="EXTERNAL_ENTITY", description="Of the parties in a monitoring case.")
    entity_ids: Literal["number", "text"] = Field(default="number", description="Of those parties.")
    case_types: dict[CaseKind, Code] = Field(default_factory=dict)
    event_types: dict[CaseKind, Code] = Field(default_factory=dict)
    confidential: bool = False
    promote: bool = Field(default=True, description="False sends events only, and leaves making cases to Oracle.")
    extend_cases: bool = Field(default=True, description="False opens a linked case for each later alert.")
    max_text_length: int = Field(default=4000, ge=500, description="In bytes, of a description or an event's reason.")
    status_path: str = Field(default="/data-api-service/API/getData/cscasestatusfeedback", pattern=r"^[^{}\s]+$")
    status_batch: int = Field(default=100, ge=1, le=10_000)
    status_codes: dict[Code, Meaning] = Field(default_factory=dict, description="The site's own workflow statuses.")

    @field_validator("auth")
    @classmethod
    def _with_oracles_scope(cls, auth: Auth) -> Auth:
        needs_scope = isinstance(auth, OAuth2Auth) and auth.scope is None
        return auth.model_copy(update={"scope": _SCOPE}) if needs_scope else auth

    @property
    def event_domain(self) -> str:
        return self.event_business_domain or self.business_domain

    def case_type(self, kind: CaseKind) -> str:
        return self.case_types.get(kind, _CASE_TYPES[kind])

    def event_type(self, kind: CaseKind) -> str:
        return self.event_types.get(kind, _EVENT_TYPES[kind])

    def meaning(self, status_code: str) -> Meaning | None:
        return self.status_codes.get(status_code, _MEANINGS.get(status_code))
