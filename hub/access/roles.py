"""Roles, and the permissions that each gives."""

from dataclasses import dataclass
from typing import Literal

from hub.config import Config
from hub.config.general import Role as Role

Permission = Literal["submit", "read", "decide", "operate", "administer", "supervise"]

PERMISSIONS: dict[Role, frozenset[Permission]] = {
    "submitter": frozenset({"submit"}),
    "reader": frozenset({"read"}),
    "analyst": frozenset({"read", "decide"}),
    "operator": frozenset({"read", "operate"}),
    "admin": frozenset({"submit", "read", "decide", "operate", "administer"}),
    "supervisor": frozenset({"read", "supervise"}),
}


@dataclass(frozen=True)
class Principal:
    """A caller whose credentials were good."""

    name: str
    """As the audit trail names it, such as `key:<id>`."""
    institution: str
    role: Role
    other_roles: tuple[Role, ...] = ()
    """A person may hold several, and has the permissions of all."""
    display_name: str | None = None

    @property
    def roles(self) -> tuple[Role, ...]:
        return self.role, *self.other_roles

    def may(self, permission: Permission) -> bool:
        return any(permission in PERMISSIONS[role] for role in self.roles)


def may_hold(config: Config, institution: str, role: Role) -> bool:
    """Asked at each use too, so that a change of configuration disarms the keys that exist."""
    known = config.institutions.get(institution)
    return known is not None and (known.supervises or role != "supervisor")
