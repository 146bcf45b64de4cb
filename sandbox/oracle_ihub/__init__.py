"""A stand-in for Oracle FCCM Investigation Hub and the identity service in front of it."""

from typing import Any

from sandbox.oracle_ihub.simulator import CLIENT_ID, CLIENT_SECRET, INSTANCE, OracleIhubSimulator

__all__ = ["SECRETS", "OracleIhubSimulator", "connection"]

SECRETS = {"SANDBOX_ORACLE_SECRET": CLIENT_SECRET}


def connection(url: str) -> dict[str, Any]:
    """The settings of a connection to the simulator at `url`."""
    return {
        "adapter": "oracle_ihub",
        "url": url,
        "instance": INSTANCE,
        "auth": {
            "type": "oauth2",
            "token_url": f"{url}/oauth2/v1/token",
            "client_id": CLIENT_ID,
            "client_secret": "env:SANDBOX_ORACLE_SECRET",
        },
        "jurisdiction": "AMEA",
        "business_domain": "GEN",
    }
