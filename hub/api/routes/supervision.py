"""The supervisor's view across institutions."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response

from hub.api.exchange import Page, RawBody, Supervisor, TheHub, parse, reply, takes
from hub.operations.queries.filters import Paging
from hub.routing import transact
from hub.store.database import EVERY_INSTITUTION
from hub.supervision.flagged import FlaggedAccount, flagged_accounts
from hub.supervision.institutions import InstitutionSummary, summaries
from hub.supervision.statistics import Figures, StatisticsQuery, as_csv, statistics
from hub.supervision.sums import catch_up
from hub.supervision.trend import TooManySteps, TrendPoint, TrendQuery, trend
from hub.supervision.unassigned import Assigned, Assignment, BadAssignment, UnassignedAlert, assign, list_waiting

router = APIRouter(prefix="/v1/supervision", tags=["supervision"])


class CsvResponse(Response):
    media_type = "text/csv"


@router.get("/institutions")
def list_institutions(hub: TheHub, caller: Supervisor) -> Page[InstitutionSummary]:
    """Every institution's health, last activity and backlog, with no customer's data. Always one page."""
    return Page(items=summaries(hub), next=None)


@router.get("/trend")
def get_trend(hub: TheHub, caller: Supervisor, wanted: Annotated[TrendQuery, Query()]) -> Page[TrendPoint]:
    """The statistics for each day, week or month, oldest first. Always one page."""
    catch_up(hub)
    try:
        with hub.unit(EVERY_INSTITUTION, reporting=True) as unit:
            return Page(items=trend(unit, wanted), next=None)
    except TooManySteps as error:
        raise HTTPException(422, str(error)) from None


@router.get("/statistics")
def get_statistics(hub: TheHub, caller: Supervisor, wanted: Annotated[StatisticsQuery, Query()]) -> Page[Figures]:
    """Alerts, outcomes, time to verdict and overdue cases, by institution, vendor and typology. Always one page."""
    catch_up(hub)
    with hub.unit(EVERY_INSTITUTION, reporting=True) as unit:
        return Page(items=statistics(unit, wanted), next=None)


@router.get("/statistics.csv", response_class=CsvResponse)
def export_statistics(hub: TheHub, caller: Supervisor, wanted: Annotated[StatisticsQuery, Query()]) -> Response:
    """The same figures, for a spreadsheet."""
    content = as_csv(get_statistics(hub, caller, wanted).items)
    return CsvResponse(content, headers={"Content-Disposition": 'attachment; filename="statistics.csv"'})


@router.get("/accounts")
def list_flagged_accounts(hub: TheHub, caller: Supervisor, wanted: Annotated[Paging, Query()]) -> Page[FlaggedAccount]:
    """Accounts that alerts name at more than one institution, other than as victims."""
    catch_up(hub)
    with hub.unit(EVERY_INSTITUTION) as unit:
        items, cursor = flagged_accounts(unit, wanted.request)
    return Page(items=items, next=cursor)


@router.get("/unassigned", response_model=Page[UnassignedAlert])
def list_unassigned(hub: TheHub, caller: Supervisor, wanted: Annotated[Paging, Query()]) -> Response:
    """Alerts of your shared connections that have no known owner, newest first."""
    with hub.unit(caller.institution) as unit:
        items, cursor = list_waiting(unit, caller.institution, wanted.request)
    return reply({"items": items, "next": cursor})


@router.post("/unassigned/{id}/assign", openapi_extra=takes(Assignment))
def assign_alert(hub: TheHub, caller: Supervisor, id: str, body: RawBody) -> Assigned:
    """Hands the alert to an institution. Its later copies follow."""
    assignment = parse(Assignment, body)
    try:
        return transact(hub, EVERY_INSTITUTION, lambda unit: assign(unit, caller, id, assignment))
    except BadAssignment as error:
        raise HTTPException(422, str(error)) from None
