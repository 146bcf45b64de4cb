"""All simulators together, and the connections that use them."""

from typing import Any

from sandbox import lucinity, mastercard_trace, oracle_ihub, receiver, thetaray, thredd
from sandbox.server import Sandbox

_MODULES: dict[str, Any] = {
    "thetaray": thetaray,
    "oracle_ihub": oracle_ihub,
    "lucinity": lucinity,
    "thredd": thredd,
    "mastercard_trace": mastercard_trace,
}
ADAPTERS = (*_MODULES, "webhook")


class Vendors(Sandbox):
    def __init__(self, port: int = 0) -> None:
        self.thetaray = thetaray.ThetaRaySimulator()
        self.oracle = oracle_ihub.OracleIhubSimulator()
        self.lucinity = lucinity.LucinitySimulator()
        self.thredd = thredd.ThreddSimulator()
        self.trace = mastercard_trace.TraceSimulator()
        self.receiver = receiver.Receiver()
        self.simulators = {
            "thetaray": self.thetaray,
            "oracle_ihub": self.oracle,
            "lucinity": self.lucinity,
            "thredd": self.thredd,
            "mastercard_trace": self.trace,
            "webhook": self.receiver,
        }
        """By the name of the adapter that speaks to each."""
        super().__init__(*self.simulators.values(), port=port)

    def connection(self, adapter: str, institution: str, endpoint: str = "events") -> dict[str, Any]:
        """A `[connections.*]` table. `endpoint` tells one webhook connection from another."""
        url = self.url(self.simulators[adapter].name)
        if adapter == "webhook":
            own = {"url": f"{url}/{endpoint}", "secret": "env:SANDBOX_WEBHOOK_SECRET"}
        else:
            own = _MODULES[adapter].connection(url)
        return {"adapter": adapter, "institution": institution, **own}

    @staticmethod
    def secrets() -> dict[str, str]:
        """The environment variables that those tables refer to."""
        found = {name: value for module in _MODULES.values() for name, value in module.SECRETS.items()}
        return {**found, "SANDBOX_WEBHOOK_SECRET": receiver.SECRET}
