"""The `[hub]` table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hub.sdk import Secret, Settings, Url
from hub.sdk.tls import ProxyLogin, Tls
from hub.sdk.transport import is_loopback

Role = Literal["submitter", "reader", "analyst", "operator", "admin", "supervisor"]

_CENTURY_DAYS = 36_500


def is_safe(url: str) -> bool:
    return url.lower().startswith("https://") or (url.lower().startswith("http://") and is_loopback(url))


class Oidc(Settings):
    """The one issuer whose bearer tokens are taken in place of keys."""

    issuer: str = Field(min_length=1)
    audience: str | None = Field(default=None, min_length=1)
    jwks_url: Url
    institution_claim: str = "institution"
    role_claim: str = "roles"
    institutions: dict[str, str] | None = None
    """From the claim's values to the hub's ids. Without it, the claim holds the hub's id."""
    roles: dict[str, Role] | None = None
    """From the claim's values to roles. Without it, the claim holds the role's name."""
    client_id: str | None = Field(default=None, min_length=1)
    """Turns on single sign-on in the browser."""
    client_secret: Secret | None = None
    scope: str = "openid profile"
    authorization_url: Url | None = None
    token_url: Url | None = None
    """Without these two, the issuer's discovery document is asked."""
    session_minutes: float = Field(default=60, gt=0, le=8 * 60)
    tls: Tls | None = None
    proxy: Url | None = None
    proxy_auth: ProxyLogin | None = None

    @model_validator(mode="after")
    def _keys_come_safely(self) -> Self:
        if self.jwks_url.lower().startswith("http:") and not is_loopback(self.jwks_url):
            raise ValueError("jwks_url must be https: whoever can alter its reply can sign in as anyone")
        if not (self.audience or self.client_id):
            raise ValueError("give audience for bearer tokens, client_id for signing on in the browser, or both")
        if bool(self.authorization_url) != bool(self.token_url):
            raise ValueError("give authorization_url and token_url together")
        if not all(map(is_safe, self.urls)) or not is_safe(self.authorization_url or self.jwks_url):
            raise ValueError("to sign on, the issuer and its addresses must be https")
        return self

    @property
    def urls(self) -> list[str]:
        """Those whose origins the hub may call."""
        return [self.jwks_url, *([self.token_url or self.issuer] if self.client_id else ())]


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

    @model_validator(mode="after")
    def _can_be_returned_to(self) -> Self:
        if self.oidc and self.oidc.client_id and not self.url:
            raise ValueError("oidc.client_id needs url, to which the identity provider sends people back")
        return self
