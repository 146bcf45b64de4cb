"""Thredd Scam Transaction Monitoring, with its identity provider, webhook service and review portal."""

from sandbox.thredd.identity import environment
from sandbox.thredd.simulator import ThreddSimulator, connection

__all__ = ["SECRETS", "ThreddSimulator", "connection"]

SECRETS: dict[str, str]
"""Holds a private key that is made on first use, so the hub must get it from the process that runs the simulator."""


def __getattr__(name: str) -> dict[str, str]:
    if name == "SECRETS":
        return environment()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
