"""Who the hub takes the caller to be."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from hub.access.roles import PERMISSIONS, Permission, Role
from hub.api.exchange import Anyone, TheHub

router = APIRouter(tags=["access"])


class Me(BaseModel):
    name: str
    institution: str
    role: Role = Field(description="Of several, the one with the most permissions.")
    roles: list[Role]
    display_name: str | None = Field(description="The name that the identity provider gave.")
    institution_name: str
    permissions: list[Permission]


@router.get("/v1/me")
async def get_caller(hub: TheHub, caller: Anyone) -> Me:
    """Open to every role. `name` is what the audit trail calls you."""
    return Me(
        name=caller.name,
        institution=caller.institution,
        role=caller.role,
        roles=list(caller.roles),
        display_name=caller.display_name,
        institution_name=hub.config.institutions[caller.institution].name,
        permissions=sorted({each for role in caller.roles for each in PERMISSIONS[role]}),
    )
