"""A case's evidence, exported in one call."""

from fastapi import APIRouter, Response

from hub.api.exchange import Reader, TheHub, reply
from hub.operations.queries.evidence import Evidence, gather_evidence

router = APIRouter(tags=["cases"])


@router.get("/v1/cases/{id}/evidence", response_model=Evidence)
def get_case_evidence(hub: TheHub, caller: Reader, id: str) -> Response:
    """Of a message that came through a shared connection, only your own part. Raw bodies add up to 64 MiB at most."""
    with hub.unit(caller.institution) as unit:
        return reply(gather_evidence(unit, caller.institution, id).model_dump())
