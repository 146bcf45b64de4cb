"""The institution's connections to its vendors."""

from fastapi import APIRouter

from hub.api.exchange import Operator, Page, Reader, TheHub
from hub.operations.repair import connections
from hub.operations.repair.connections import ConnectionView, CredentialTest

router = APIRouter(prefix="/v1/connections", tags=["connections"])


@router.get("")
def list_connections(hub: TheHub, caller: Reader) -> Page[ConnectionView]:
    """All of them in one page, each with what it can do and none of its settings."""
    return Page(items=connections.describe_all(hub, caller), next=None)


@router.get("/{name}")
def get_connection(hub: TheHub, caller: Reader, name: str) -> ConnectionView:
    """What it can do, with the parameters of each operation that can be called."""
    return connections.describe_one(hub, caller, name)


@router.post("/{name}/pause")
def pause_connection(hub: TheHub, caller: Operator, name: str) -> ConnectionView:
    """Stops calls and polls. Deliveries wait and use up no attempts, and the vendor's pushes are still taken."""
    return connections.set_paused(hub, caller, name, paused=True)


@router.post("/{name}/resume")
def resume_connection(hub: TheHub, caller: Operator, name: str) -> ConnectionView:
    """Ends a pause, and the wait behind an open breaker."""
    return connections.set_paused(hub, caller, name, paused=False)


@router.post("/{name}/test")
async def test_connection(hub: TheHub, caller: Operator, name: str) -> CredentialTest:
    """Tries each set of credentials with a call that changes nothing."""
    return await connections.try_credentials(hub, caller, name)
