"""Customer risk assessment. Its reports come by way of `reports`."""

from collections.abc import Iterator

from adapters.thetaray.risk.changes import ChangeReader
from adapters.thetaray.settings import RiskSettings
from hub.sdk import Capability, Channel, Site


def capabilities(settings: RiskSettings, site: Site) -> Iterator[Capability]:
    yield Channel("risk_changes", ChangeReader(settings, site).read)
