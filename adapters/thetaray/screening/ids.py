"""Ids that carry their own meaning, since ThetaRay's later messages give back nothing else of what was sent."""

import re
import uuid
from dataclasses import dataclass
from typing import Literal, Self
from urllib.parse import quote, unquote

from adapters.thetaray.wire import SCREENING_PREFIX
from hub.sdk import Refused

Screened = Literal["payment", "customer"]

MAX_ATTEMPTS = 9
_SHORTEST, _LONGEST = 20, 200
_OWN_REQUEST = re.compile(r"hub([1-9])-(payment|customer)-([0-9a-f]{32})(?:-([A-Za-z0-9._-]+))?")
_CUSTOMER_PREFIX = "amlhub-customer-ref-"


@dataclass(frozen=True)
class RequestId:
    """`hub<attempt>-<what>-<unique>-<source_id>`. All attempts at one question lead to one alert."""

    screened: Screened
    unique: str
    source_id: str | None
    """None where it was too long to fit."""
    attempt: int = 1

    @classmethod
    def new(cls, screened: Screened, source_id: str, work_id: str, part: str = "") -> Self:
        return cls(screened, uuid.uuid5(uuid.UUID(work_id), part).hex, source_id)

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """None for a request that someone other than the hub made."""
        found = _OWN_REQUEST.fullmatch(text)
        if found is None:
            return None
        source_id = unquote(found[4].replace("_", "%")) if found[4] else None
        return cls("payment" if found[2] == "payment" else "customer", found[3], source_id, int(found[1]))

    def __str__(self) -> str:
        head = f"hub{self.attempt}-{self.screened}-{self.unique}"
        escaped = quote(self.source_id or "", safe="").replace("_", "%5F").replace("~", "%7E").replace("%", "_")
        return f"{head}-{escaped}" if 0 < len(escaped) < _LONGEST - len(head) else head


def alert_id(request_id: str) -> str:
    own = RequestId.parse(request_id)
    return SCREENING_PREFIX + (own.unique if own else request_id)


def customer_id(source_id: str) -> str:
    """The actor's own id where ThetaRay takes it, so that it is the same customer to the bank's other systems."""
    as_it_is = len(source_id) >= _SHORTEST and not source_id.startswith(_CUSTOMER_PREFIX)
    padded = source_id if as_it_is else _CUSTOMER_PREFIX + source_id
    if len(padded) > _LONGEST:
        raise Refused(f"source_id is too long for ThetaRay, which takes {_LONGEST} characters")
    return padded


def actor_id(customer: str) -> str:
    return customer.removeprefix(_CUSTOMER_PREFIX)
