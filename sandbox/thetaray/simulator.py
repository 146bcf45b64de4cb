from typing import Any

from aiohttp import web

from sandbox.simulator import Simulator
from sandbox.thetaray.common import Callbacks, control
from sandbox.thetaray.investigation import InvestigationCenter


class ThetaRaySimulator(Simulator):
    name = "thetaray"

    def __init__(self) -> None:
        super().__init__()
        self.callbacks = Callbacks()
        self.center = InvestigationCenter(self.callbacks)

    def routes(self) -> list[web.RouteDef]:
        return [*self.center.routes(), control("targets", self.callbacks.set_target)]

    def state(self) -> dict[str, Any]:
        return {"alerts": self.center.alerts}
