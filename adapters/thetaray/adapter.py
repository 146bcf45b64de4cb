from collections.abc import Iterator
from functools import partial

from adapters.thetaray.investigation.alerts import AlertReader
from adapters.thetaray.investigation.closing import close_alert
from adapters.thetaray.manifest import MANIFEST
from adapters.thetaray.settings import ThetaRaySettings
from hub.sdk import Adapter, Capability, Channel, VerdictSink


class ThetaRay(Adapter[ThetaRaySettings]):
    manifest = MANIFEST
    settings_class = ThetaRaySettings

    def capabilities(self) -> Iterator[Capability]:
        yield Channel("alerts", AlertReader(self.settings, self.site).read)
        yield VerdictSink(partial(close_alert, self.settings))
