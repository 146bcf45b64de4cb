"""A simulator of ThetaRay's suite, and the settings of a connection that uses it."""

from typing import Any

from sandbox.thetaray import common
from sandbox.thetaray.activities import Activity
from sandbox.thetaray.simulator import ThetaRaySimulator

__all__ = ["SECRETS", "Activity", "ThetaRaySimulator", "connection"]

SECRETS = {"TR_INBOUND_PASSWORD": common.INBOUND_PASSWORD, "TR_IC_PASSWORD": common.PASSWORD}


def connection(url: str) -> dict[str, Any]:
    return {
        "adapter": "thetaray",
        "inbound": {"type": "basic", "username": common.INBOUND_USERNAME, "password": "env:TR_INBOUND_PASSWORD"},
        "resolution_codes": {"not_suspicious": "Non_Suspicious", "suspicious": "Suspicious"},
        "investigation_center": {"url": url, "username": common.USERNAME, "password": "env:TR_IC_PASSWORD"},
    }
