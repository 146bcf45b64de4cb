from pydantic import Field

from hub.sdk import Auth, Secret, Settings, Url


class YenteSettings(Settings):
    url: Url
    dataset: str = Field(default="sanctions", min_length=1)
    api_key: Secret | None = None
    auth: Auth | None = None
    algorithm: str = "best"
    threshold: float = Field(default=0.7, gt=0, le=1)
    text_threshold: float = Field(default=0.9, gt=0, le=1)
    topics: tuple[str, ...] = ()
    canary: str | None = Field(default=None, min_length=1)
    canary_bic: str | None = Field(default=None, min_length=8)
    batch: int = Field(default=50, ge=3, le=1000)
    rescreen_hours: float = Field(default=24, ge=0)
