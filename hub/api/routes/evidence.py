"""The evidence on a case or a customer, exported in one call."""

from fastapi import APIRouter, Response

from hub.api.exchange import Reader, TheHub, reply
from hub.operations.queries.evidence import ActorEvidence, Evidence, gather_actor_evidence, gather_evidence

router = APIRouter()


@router.get("/v1/cases/{id}/evidence", response_model=Evidence, tags=["cases"])
def get_case_evidence(hub: TheHub, caller: Reader, id: str) -> Response:
    """Of a message that came through a shared connection, only your own part. Raw bodies add up to 64 MiB at most."""
    with hub.unit(caller.institution) as unit:
        return reply(gather_evidence(unit, caller.institution, id).model_dump())


@router.get("/v1/actors/{id}/evidence", response_model=ActorEvidence, tags=["actors"])
def get_actor_evidence(hub: TheHub, caller: Reader, id: str) -> Response:
    """The customer's accounts, payments, alerts, cases and screenings, each with its history as for a case."""
    with hub.unit(caller.institution) as unit:
        return reply(gather_actor_evidence(unit, caller.institution, id).model_dump())
