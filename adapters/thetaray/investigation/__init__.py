"""Monitoring alerts and the Investigation Center, where ThetaRay's own analysts work on them."""

from collections.abc import Iterator
from functools import partial

from adapters.thetaray import manifest
from adapters.thetaray.investigation import commands, tables
from adapters.thetaray.investigation.alerts import AlertReader
from adapters.thetaray.investigation.closing import close_alert
from adapters.thetaray.settings import ThetaRaySettings
from hub.sdk import Capability, Channel, Command, Feed, Probe, Site, VerdictSink


def capabilities(settings: ThetaRaySettings, site: Site) -> Iterator[Capability]:
    yield Channel("alerts", AlertReader(settings, site).read)
    yield VerdictSink(partial(close_alert, settings))
    if center := settings.investigation_center:
        yield Probe("investigation_center", center.probe)
        yield Command(manifest.CHANGE_STATE, commands.StateChange, partial(commands.change_state, center))
        yield Command(manifest.ADD_DOCUMENT, commands.Attachment, partial(commands.add_document, center))
    if graphql := settings.graphql:
        yield Probe("graphql", partial(tables.discover, graphql))
        yield Feed(tables.CHANNEL, partial(tables.poll, graphql))
        yield Channel(tables.CHANNEL, tables.RowReader(graphql, settings, site).read, pushed=False)
