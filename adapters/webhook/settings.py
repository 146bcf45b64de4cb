"""Where events go, and what they are signed and sent with."""

import re
from typing import Annotated, Self

from pydantic import AwareDatetime, Field, field_validator, model_validator

from hub.sdk import Auth, Secret, Settings, Url

_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")
_SET_BY_THE_HUB = re.compile(
    r"webhook-(id|timestamp|signature)|content-(type|length|encoding)|(transfer|accept)-encoding|host|connection", re.I
)


class WebhookSettings(Settings):
    url: Url
    secret: Secret = Field(description="The signing key, as `whsec_` and Base64. Other text is used as its bytes.")
    previous_secret: Secret | None = Field(default=None, description="A key that is being replaced, and signs too.")
    previous_secret_until: AwareDatetime | None = None
    auth: Auth | None = None
    headers: dict[str, Annotated[Secret | str, Field(union_mode="left_to_right")]] = Field(default_factory=dict)

    @field_validator("headers")
    @classmethod
    def _can_be_sent(cls, headers: dict[str, Secret | str]) -> dict[str, Secret | str]:
        for name, value in headers.items():
            if not _NAME.fullmatch(name):
                raise ValueError("a header's name has only letters, digits and hyphens")
            if _SET_BY_THE_HUB.fullmatch(name):
                raise ValueError(f"the hub sets {name} itself")
            if isinstance(value, str) and not (value.isascii() and value.isprintable()):
                raise ValueError(f"{name} can hold only printable ASCII")
        return headers

    @model_validator(mode="after")
    def _ends_an_overlap(self) -> Self:
        if self.previous_secret_until and not self.previous_secret:
            raise ValueError("previous_secret_until needs previous_secret")
        return self
