"""What Trace accepts in a request, and how it says no."""

import operator
import re
from collections.abc import Callable
from decimal import Decimal
from http import HTTPStatus
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, StrictInt, ValidationError

from sandbox.simulator import Refusal

M = TypeVar("M", bound=BaseModel)

_OPERATORS = {"==": operator.eq, ">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_COMPARISON = re.compile(r"(\w+)(==|>=|<=|>|<)([^=<>]+)")
_DURATION = re.compile(r"(?:pt)?(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?")
_SHARED = {"networkid": "networkID", "generation": "generation", "dwelltime": "dwellTime", "mulescore": "muleScore"}
_DIMENSIONS = {
    "accounts": {**_SHARED, "owningbank": "owningBankID"},
    "transactions": {**_SHARED, "value": "value"},
    "networks": {
        "networkid": "networkID",
        "generation": "generations",
        "dwelltime": "meanDwellTime",
        "mulescore": "meanMuleScore",
        "length": "length",
        "legitimate": "numLegitimate",
    },
}


def refusal(status: int, description: str) -> Refusal:
    error = {"Source": "Simulator", "ReasonCode": HTTPStatus(status).name, "Description": description}
    return Refusal(status, {"Errors": {"Error": [{**error, "Recoverable": False, "Details": None}]}})


def checked(model: type[M], value: object) -> M:
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise refusal(400, "; ".join(f"{each['loc']}: {each['msg']}" for each in error.errors())) from None


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class AlertQuery(Strict):
    include_all_alerts: bool = False


class ListQuery(AlertQuery):
    since: AwareDatetime | None = None
    limit: int = Field(default=50, ge=1, le=999)
    pagination_token: str | None = Field(default=None, min_length=1, max_length=256)
    filter: str | None = None


class TraceQuery(Strict):
    type: str = Field(min_length=5, max_length=100)


class PictureQuery(Strict):
    format: Literal["SVG", "PDF"] = "SVG"
    width: int = 1280
    height: int = 720
    legend: bool = True
    type: Literal["TIME", "SEQ", "GEN"] = "SEQ"
    colour_mode: Literal["LIGHT", "DARK"] = "LIGHT"


class FeedbackBody(Strict):
    alertID: str = Field(min_length=10, max_length=100)
    alertType: Literal["ACCOUNT_ALERT", "TRANSACTION_ALERT", "NETWORK_ALERT"]
    entityID: str = Field(min_length=5, max_length=100)
    decisionDate: AwareDatetime
    feedback: Literal["ACTIONED_MULE", "CONFIRMED_LEGITIMATE"]


class MatchBody(Strict):
    service: Literal["Bacs", "FPS", "OSS"]
    sourceID: str = Field(min_length=5, max_length=34)
    beneficiaryID: str = Field(min_length=5, max_length=34)
    transactionTime: AwareDatetime
    amount: Annotated[StrictInt, Field(ge=1, le=5 * 10**12)]


def parse_filter(feed: str, text: str | None) -> Callable[[dict[str, Any]], bool]:
    tests = []
    for part in text.split(",") if text else ():
        found = _COMPARISON.fullmatch(part)
        field = _DIMENSIONS[feed].get(found[1].lower()) if found else None
        if not (found and field):
            raise refusal(400, f"unknown filter {part}")
        tests.append((field, _OPERATORS[found[2]], _comparable(field, found[3])))
    return lambda alert: all(
        field in alert and compare(_comparable(field, str(alert[field])), wanted) for field, compare, wanted in tests
    )


def _comparable(field: str, text: str) -> Any:
    if field.endswith("ID"):
        return text
    if field.endswith("Time"):
        if duration := _DURATION.fullmatch(text.lower()):
            return sum(int(count or 0) * unit for count, unit in zip(duration.groups(), (3600, 60, 1), strict=True))
    elif re.fullmatch(r"\d+(\.\d+)?(e-\d+)?", text):
        return Decimal(text)
    raise refusal(400, f"{field} cannot be compared with {text}")
