"""Roles, and the permissions that each gives."""

from dataclasses import dataclass
from typing import Literal

Permission = Literal["submit", "read", "decide", "operate", "administer", "supervise"]
Role = Literal["submitter", "reader", "analyst", "operator", "admin", "supervisor"]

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
