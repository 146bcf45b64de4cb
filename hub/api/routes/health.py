"""Probes for a load balancer or an orchestrator."""

from fastapi import APIRouter, HTTPException

from hub.api.exchange import TheHub
from hub.store.migrate import current_revision, needed_revision

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def is_alive() -> dict[str, str]:
    return {"status": "ok"}


@router.get("/readyz")
def is_ready(hub: TheHub) -> dict[str, str]:
    """Ready when Postgres answers and has the schema that this version needs. Redis is not needed to take work in."""
    if (found := current_revision(hub.database)) != needed_revision():
        raise HTTPException(503, f"the database is at migration {found}, and needs {needed_revision()}")
    return {"status": "ok"}
