"""Things that an operator must look at, raised by the hub or by an adapter."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from hub.api.exchange import Operator, Page, RawBody, Reader, TheHub, parse, reply, takes
from hub.operations.repair import findings
from hub.operations.repair.bulk import Tally
from hub.operations.repair.findings import FindingQuery, FindingSelection, StoredFinding

router = APIRouter(prefix="/v1/findings", tags=["findings"])


@router.get("", response_model=Page[StoredFinding])
def list_findings(hub: TheHub, caller: Reader, wanted: Annotated[FindingQuery, Query()]) -> Response:
    """Newest first."""
    items, cursor = findings.find(hub, caller, wanted)
    return reply({"items": items, "next": cursor})


@router.get("/{id}", response_model=StoredFinding)
def get_finding(hub: TheHub, caller: Reader, id: str) -> Response:
    """In any state."""
    return reply(findings.get(hub, caller, id))


@router.post("/{id}/resolve", response_model=StoredFinding)
def resolve_finding(hub: TheHub, caller: Operator, id: str) -> Response:
    """Marks it as dealt with. It opens again only if it comes to say something else."""
    findings.resolve_one(hub, caller, id)
    return reply(findings.get(hub, caller, id))


@router.post("/resolve", openapi_extra=takes(FindingSelection))
def resolve_findings(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
    """Resolves the open findings that match."""
    return findings.resolve_all(hub, caller, parse(FindingSelection, body))
