"""Routing past records again, and trying changed routes on them first."""

from fastapi import APIRouter, HTTPException
from pydantic import ConfigDict, Field

from hub.api.exchange import Operator, RawBody, TheHub, parse, takes
from hub.config import ConfigError
from hub.domain import RecordType
from hub.operations.repair import dry_run, rerouting
from hub.operations.repair.bulk import Tally
from hub.operations.repair.dry_run import DryRun, Sample
from hub.store.tables.records import RECORD_TABLES

router = APIRouter(prefix="/v1", tags=["routing"])

_DRY_RUN_SECONDS = 20


class Proposal(Sample):
    model_config = ConfigDict(extra="forbid")

    configuration: str = Field(max_length=200_000, description="TOML. Only your institution's routes are read.")


@router.post("/routes/dry-run", openapi_extra=takes(Proposal))
def try_routes(hub: TheHub, caller: Operator, body: RawBody) -> DryRun:
    """Which past alerts would gain or lose a destination, or fault, if these routes replaced those in force."""
    proposal, config = parse(Proposal, body), hub.config
    try:
        proposed = dry_run.posted_routes(config, caller.institution, proposal.configuration)
    except ConfigError as error:
        raise HTTPException(422, "; ".join(error.problems)) from None
    routes = dry_run.alert_routes(config, caller.institution), proposed
    return dry_run.compare(hub, caller, routes, proposal, _DRY_RUN_SECONDS)


def _add_routes(record_type: RecordType, plural: str) -> None:
    selection = rerouting.selection_for(record_type)

    @router.post(f"/{plural}/{{id}}/reroute", name=f"reroute_{record_type}")
    def reroute_one(hub: TheHub, caller: Operator, id: str) -> Tally:
        """Routes it under today's rules, only to where it has not been. `changed` is 1 if it went anywhere new."""
        return rerouting.reroute_one(hub, caller, record_type, id)

    @router.post(f"/{plural}/reroute", name=f"reroute_{plural}", openapi_extra=takes(selection))
    def reroute_all(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
        """Routes those that match under today's rules. `changed` counts those that went anywhere new."""
        return rerouting.reroute_all(hub, caller, record_type, parse(selection, body))


for _type, _table in RECORD_TABLES.items():
    _add_routes(_type, _table.name)
