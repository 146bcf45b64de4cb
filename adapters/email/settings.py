"""The server, the recipients, and how much a mail says."""

import ipaddress
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hub.sdk import Secret, Settings

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_ADDRESS = re.compile(r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~.-]+@[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?")


def _address(text: str) -> str:
    if not _ADDRESS.fullmatch(text):
        raise ValueError("must be a bare address in ASCII, such as aml@bank.example")
    return text


Address = Annotated[str, AfterValidator(_address)]


class EmailSettings(Settings):
    host: str = Field(pattern=r"^[A-Za-z0-9.:_-]+$")
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    allow_plain: bool = False
    username: str | None = None
    password: Secret | None = None
    sender: Address = Field(alias="from")
    to: Annotated[list[Address], BeforeValidator(lambda it: [it] if isinstance(it, str) else it)] = Field(min_length=1)
    subject_prefix: str = Field(default="[AML hub]", max_length=100)
    digest_seconds: float = Field(default=300, ge=0, le=86_400)
    details: bool = False

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("give username and password together")
        if self.security == "none" and not (self.allow_plain or _is_loopback(self.host)):
            raise ValueError('security = "none" is for loopback; use starttls or tls, or set allow_plain = true')
        return self

    @property
    def server_port(self) -> int:
        return self.port or _PORTS[self.security]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
