"""Comparing two vendors, so that one can be tried before it decides anything."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import Field

from hub.api.exchange import Reader, TheHub
from hub.config.policies import Screened
from hub.domain.base import Id, Model
from hub.domain.periods import Since, Until
from hub.screening.comparison import Comparison, compare, service_named

router = APIRouter(prefix="/v1", tags=["screenings"])


class ComparisonQuery(Model):
    a: Id = Field(description="`connection` or `connection.service`.")
    b: Id
    record_type: Screened = "transaction"
    since: Since | None = Field(default=None, description="First answered at or after this time.")
    until: Until | None = Field(default=None, description="First answered before this time.")


@router.get("/comparison")
def compare_vendors(hub: TheHub, caller: Reader, wanted: Annotated[ComparisonQuery, Query()]) -> Comparison:
    """On the records that both have answered, whether a policy or a route asked, and as a shadow or not."""

    def service(parameter: str, name: str) -> str:
        try:
            return service_named(hub.config, caller.institution, wanted.record_type, name)
        except ValueError as error:
            raise HTTPException(422, f"{parameter}: {error}") from None

    services = service("a", wanted.a), service("b", wanted.b)
    with hub.unit(caller.institution, reporting=True) as unit:
        return compare(unit, caller.institution, wanted.record_type, services, (wanted.since, wanted.until))
