"""Who the hub takes the caller to be."""

from fastapi import APIRouter
from pydantic import BaseModel

from hub.access.roles import PERMISSIONS, Permission, Role
from hub.api.exchange import Anyone

router = APIRouter(tags=["access"])


class Me(BaseModel):
    name: str
    institution: str
    role: Role
    permissions: list[Permission]


@router.get("/v1/me")
async def get_caller(caller: Anyone) -> Me:
    """Open to every role. `name` is what the audit trail calls you."""
    permissions = sorted(PERMISSIONS[caller.role])
    return Me(name=caller.name, institution=caller.institution, role=caller.role, permissions=permissions)
