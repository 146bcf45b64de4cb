"""One table for each product. A product whose table is absent is off."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adapters.thetaray.layout import Layout
from adapters.thetaray.logins import Gateway, InvestigationCenter, ScreeningLogin
from hub.domain import Outcome
from hub.sdk import Auth, Secret, Settings, Url

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_. ()-]{0,199}$")]
"""Safe as one segment of an object's key."""
GraphQlName = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]


class SubjectKeys(Settings):
    """The names in an alert's key sets that hold the institution's own ids."""

    account: tuple[str, ...] = ("account_id",)
    actor: tuple[str, ...] = ("customer_id", "party_id")
    transaction: tuple[str, ...] = ("transaction_id",)


class GraphQl(Settings):
    url: Url
    auth: Auth
    instance: GraphQlName
    tables: tuple[GraphQlName, ...] = ()
    changed_column: GraphQlName = "updatedate"
    activity_paths: tuple[str, ...] = ("alertedActivityId", "activityId")
    risk_paths: tuple[str, ...] = ("risk.id", "riskIdentifier", "riskId")


class _Batches(Settings):
    connectors: dict[Name, Layout] = Field(default_factory=dict)
    resend_updated_payments: bool = False

    @model_validator(mode="after")
    def _one_connector_a_record(self) -> Self:
        """With two, retrying a record that one of them refused would send it to the other twice."""
        if len({layout.record for layout in self.connectors.values()}) < len(self.connectors):
            raise ValueError("two connectors take the same type of record")
        return self


class Ingestion(_Batches):
    connectors: dict[Name, Layout] = Field(min_length=1)
    batch_size: int = Field(default=200, ge=1, le=10_000)
    wait_seconds: float = Field(default=1, ge=0)


class Rotation(Settings):
    url: Url
    solution: str
    auth: Auth | None = None


class Storage(Settings):
    url: Url
    bucket: Name
    access_key: Secret
    secret_key: Secret
    region: str = "us-east-1"
    rotation: Rotation | None = None


class PublicKey(Settings):
    type: Literal["public_key"]
    key_id: str
    public_key: Secret
    suffix: str = ".DEK"


class KeyVault(Settings):
    type: Literal["azure_key_vault"]
    key_url: Url
    auth: Auth
    suffix: str = ".DEK"


class Upload(_Batches):
    rje_connector: Name | None = None
    iso20022_connector: Name | None = None
    delimiter: str = Field(default=",", pattern=r'^[^"\r\n]$')
    header: bool = True
    encryption: Annotated[PublicKey | KeyVault, Field(discriminator="type")] | None = None
    batch_size: int = Field(default=1000, ge=1, le=50_000)
    wait_seconds: float = Field(default=60, ge=0)


class Reports(Settings):
    upload_within_hours: float = Field(default=24, gt=0)
    volume_every_hours: float | None = Field(default=None, gt=0)
    distribution_target: str | None = None


class Screening(ScreeningLogin):
    form: Literal["generic", "check_and_monitor", "mt"] = "generic"
    mt_path: str = Field(default="/screening/transaction/check", pattern=r"^/[^{}]*$")
    profile: str | None = None
    save_for_rescreening: bool | None = None
    rescreening_profiles: tuple[str, ...] = ()
    status_endpoint: Literal["extended", "old"] = "extended"
    lost_reply_seconds: float = Field(default=360, ge=0)
    """Longer than the five minutes for which ThetaRay caches a poll's answer."""
    bulk_size: int = Field(default=50, ge=1)
    party_type_spaces: bool = True
    single_check_repeats_matches: bool = True
    customer_ids: Literal["ours", "thetaray"] = "ours"
    alert_flows: dict[str, Literal["transaction_screening", "customer_screening"]] = Field(default_factory=dict)
    """The evaluation flows under which screening alerts reach the channel `alerts`."""


class Rules(Layout):
    record: Literal["transaction"] = "transaction"
    flow: str

    @model_validator(mode="after")
    def _names_the_payment(self) -> Self:
        if self.key is None or self.fields[self.key].path != "source_id":
            raise ValueError("one of the fields must hold source_id, by which callbacks name the payment")
        return self


class RiskSettings(Settings):
    date_order: Literal["dmy", "mdy"] | None = None
    max_score: float = Field(default=100, gt=0)


class Workflows(Settings):
    url: Url
    auth: Auth
    path: str = Field(default="/api/v1/dags/{dag_id}/dagRuns", pattern=r"^/[^{}]*\{dag_id\}[^{}]*$")


class ThetaRaySettings(Settings):
    resolution_codes: dict[Outcome, str] = Field(default_factory=dict)
    other_resolution_codes: dict[str, Outcome] = Field(default_factory=dict)
    subject_keys: SubjectKeys = SubjectKeys()
    investigation_center: InvestigationCenter | None = None
    graphql: GraphQl | None = None
    gateway: Gateway | None = None
    ingestion: Ingestion | None = None
    storage: Storage | None = None
    upload: Upload | None = None
    reports: Reports | None = None
    screening: Screening | None = None
    rules: Rules | None = None
    risk_assessment: RiskSettings | None = None
    workflows: Workflows | None = None

    @model_validator(mode="after")
    def _products_have_their_logins(self) -> Self:
        needs = {"ingestion": "gateway", "rules": "gateway", "upload": "storage", "reports": "storage"}
        for product, login in needs.items():
            if getattr(self, product) and not getattr(self, login):
                raise ValueError(f"{product} needs {login}")
        return self

    def outcome_of(self, code: str | None) -> Outcome:
        """A code that the site has not named, or that stands for two outcomes, is never read as clean."""
        outcomes = [outcome for outcome, own in self.resolution_codes.items() if own == code]
        if len(outcomes) == 1:
            return outcomes[0]
        return self.other_resolution_codes.get(code or "", "inconclusive")
