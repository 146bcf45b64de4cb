"""Screening a payment or an actor, and following what becomes of a hold."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import APIRouter, FastAPI, HTTPException, Query, Request, Response
from sqlalchemy import select

from hub.access.roles import Principal
from hub.api.exchange import Decider, Page, RawBody, Reader, Submitter, TheHub, parse, read_body, reply, takes
from hub.api.routes.records import Source, check_source
from hub.cases.verdict_history import verdicts_on
from hub.config import Config, Policy
from hub.config.policies import Screened
from hub.decisions.rows import ScreeningRow
from hub.decisions.views import Screening, show
from hub.domain import Actor, Transaction, Verdict
from hub.domain.identity import CORE_SOURCE, RECORD_CLASSES
from hub.operations.queries.paging import page
from hub.operations.queries.screenings import ScreeningFilter
from hub.operations.queries.views import StoredVerdict
from hub.records.loading import row_by_id
from hub.screening.reviewing import submit_screening_verdict
from hub.screening.service import ScreeningService
from hub.store.database import read_at_one_moment
from hub.store.tables.screenings import screenings


@asynccontextmanager
async def _with_service(app: FastAPI) -> AsyncIterator[None]:
    app.state.screening = ScreeningService(app.state.hub)
    yield
    await app.state.screening.close()


router = APIRouter(prefix="/v1/screenings", tags=["screenings"], lifespan=_with_service)

PolicyName = Annotated[
    str | None, Query(max_length=63, description="May be left out if you have one policy for this type of record.")
]


@router.post("/transactions", response_model=Screening, openapi_extra=takes(Transaction))
async def screen_transaction(
    request: Request, caller: Submitter, policy: PolicyName = None, source: Source = CORE_SOURCE
) -> Response:
    """Asks all the policy's vendors at once, and answers by its deadline.

    The same payment again gets the standing decision. The same `source_id` with other parties or amount is a 409.
    """
    return await _screen(request, caller, "transaction", policy, source)


@router.post("/actors", response_model=Screening, openapi_extra=takes(Actor))
async def screen_actor(
    request: Request, caller: Submitter, policy: PolicyName = None, source: Source = CORE_SOURCE
) -> Response:
    """For onboarding. The same actor again gets the standing decision, and a changed one is screened anew."""
    return await _screen(request, caller, "actor", policy, source)


@router.get("", response_model=Page[Screening])
def list_screenings(hub: TheHub, caller: Reader, wanted: Annotated[ScreeningFilter, Query()]) -> Response:
    """Newest first. `?decision=hold&older_than_seconds=3600` lists the holds that are growing old."""
    with hub.unit(caller.institution, reporting=True) as unit:
        read_at_one_moment(unit.db)
        query = select(screenings).where(*wanted.conditions(unit, caller.institution))
        rows, cursor = page(unit, query, screenings.c.seq, wanted.request)
        return reply(
            {"items": [each.model_dump() for each in show(unit, list(map(ScreeningRow.of, rows)))], "next": cursor}
        )


@router.get("/{id}", response_model=Screening)
def get_screening(hub: TheHub, caller: Reader, id: str) -> Response:
    """The standing decision, with the answers that have come since."""
    with hub.unit(caller.institution) as unit:
        read_at_one_moment(unit.db)
        row = ScreeningRow.of(row_by_id(unit, screenings, caller.institution, id))
        return reply(show(unit, [row])[0].model_dump())


@router.post("/{id}/verdicts", response_model=Screening, openapi_extra=takes(Verdict))
def decide_screening(hub: TheHub, caller: Decider, id: str, body: RawBody) -> Response:
    """Blocks, or clears every reason that holds it now. Its alerts stay as they are. Releasing a block is a 409."""
    return reply(submit_screening_verdict(hub, caller, id, body, parse(Verdict, body)).model_dump())


@router.get("/{id}/verdicts", response_model=Page[StoredVerdict])
def list_screening_verdicts(hub: TheHub, caller: Reader, id: str) -> Response:
    """Those given on the screening itself, the last recorded first."""
    with hub.unit(caller.institution) as unit:
        row_by_id(unit, screenings, caller.institution, id)
        given = verdicts_on(unit, [id])[id]
    return reply({"items": [StoredVerdict.of(each).model_dump() for each in reversed(given)], "next": None})


async def _screen(request: Request, caller: Principal, screened: Screened, name: str | None, source: str) -> Response:
    state, body = request.app.state, await read_body(request)
    check_source(state.hub.config, source)
    policy = _choose(state.hub.config, caller.institution, screened, name)
    screening = await state.screening.screen(caller, policy, parse(RECORD_CLASSES[screened], body), body, source)
    return reply(screening.model_dump())


def _choose(config: Config, institution: str, screened: Screened, name: str | None) -> Policy:
    own = [
        each
        for each in config.policies.values()
        if (each.settings.institution, each.settings.screens) == (institution, screened)
    ]
    fitting = [each for each in own if name in (None, each.name)]
    if len(fitting) == 1:
        return fitting[0]
    if not own:
        raise HTTPException(422, f"policy: this institution has none that screens {screened}s")
    raise HTTPException(422, f"policy: name one of: {', '.join(each.name for each in own)}")
