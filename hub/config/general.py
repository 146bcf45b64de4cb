"""The `[hub]` table."""

from pydantic import Field

from hub.sdk import Secret, Settings, Url


class HubSettings(Settings):
    url: Url | None = None
    max_body_bytes: int = Field(default=10 * 1024 * 1024, ge=1024)
    max_upload_bytes: int = Field(default=2 * 1024**3, ge=1024)
    lease_seconds: float = Field(default=15, ge=2, le=600)
    encryption_keys: tuple[Secret, ...] = ()
