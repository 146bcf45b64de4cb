"""The `[hub]` table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hub.sdk import Secret, Settings, Url
from hub.sdk.tls import ProxyLogin, Tls
from hub.sdk.transport import is_loopback

Role = Literal["submitter", "reader", "analyst", "operator", "admin", "supervisor"]

_CENTURY_DAYS = 36_500


class Oidc(Settings):
    """The one issuer whose bearer tokens are taken in place of keys."""

    issuer: str = Field(min_length=1)
    audience: str = Field(min_length=1)
    jwks_url: Url
    institution_claim: str = "institution"
    role_claim: str = "roles"
    institutions: dict[str, str] | None = None
    """From the claim's values to the hub's ids. Without it, the claim holds the hub's id."""
    roles: dict[str, Role] | None = None
    """From the claim's values to roles. Without it, the claim holds the role's name."""
    tls: Tls | None = None
    proxy: Url | None = None
    proxy_auth: ProxyLogin | None = None

    @model_validator(mode="after")
    def _keys_come_safely(self) -> Self:
        if self.jwks_url.lower().startswith("http:") and not is_loopback(self.jwks_url):
            raise ValueError("jwks_url must be https: whoever can alter its reply can sign in as anyone")
        return self


class Retention(Settings):
    """How long payloads are kept. Without a period, they are kept for good."""

    messages_days: float | None = Field(default=None, gt=0, le=_CENTURY_DAYS)
    deliveries_days: float | None = Field(default=None, gt=0, le=_CENTURY_DAYS)


class HubSettings(Settings):
    url: Url | None = None
    max_body_bytes: int = Field(default=10 * 1024 * 1024, ge=1024)
    max_upload_bytes: int = Field(default=2 * 1024**3, ge=1024)
    lease_seconds: float = Field(default=15, ge=2, le=600)
    encryption_keys: tuple[Secret, ...] = ()
    oidc: Oidc | None = None
    retention: Retention = Retention()
