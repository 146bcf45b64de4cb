from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from adapters.mastercard_trace import commands, manifest, wire
from adapters.mastercard_trace.channels import channels
from adapters.mastercard_trace.client import Client
from adapters.mastercard_trace.feedback import send_feedback
from adapters.mastercard_trace.polling import poll
from adapters.mastercard_trace.settings import TraceSettings
from hub.sdk import Adapter, Capability, Command, Context, Feed, Probe, VerdictSink


class MastercardTrace(Adapter[TraceSettings]):
    manifest = manifest.MANIFEST
    settings_class = TraceSettings

    def capabilities(self) -> Iterator[Capability]:
        site = replace(self.site, currency=self.settings.currency or self.site.currency)
        client = Client(self.settings, site)
        yield from channels(site)
        for feed in sorted(self.settings.feeds):
            yield Feed(feed, partial(poll, client, feed))
        yield VerdictSink(partial(send_feedback, client))
        yield Command(manifest.GET_ALERT, commands.AlertParams, partial(commands.get_alert, client))
        yield Command(manifest.MATCH_PAYMENT, commands.MatchParams, partial(commands.match_payment, client))
        yield Command(manifest.TRACE, commands.TraceParams, partial(commands.trace, client), admin_only=True)
        yield Command(manifest.GET_PICTURE, commands.PictureParams, partial(commands.get_picture, client))
        yield Probe("api", partial(_probe, client))


async def _probe(client: Client, context: Context) -> None:
    (await client.page(context, min(client.settings.feeds, default="accounts"), {"limit": 1})).parse(wire.Page)
