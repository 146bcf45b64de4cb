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

    def may(self, permission: Permission) -> bool:
        return permission in PERMISSIONS[self.role]


def may_hold(config: Config, institution: str, role: Role) -> bool:
    """Asked at each use too, so that a change of configuration disarms the keys that exist."""
    known = config.institutions.get(institution)
    return known is not None and (known.supervises or role != "supervisor")
