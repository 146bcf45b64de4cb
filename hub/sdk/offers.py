"""An adapter's capabilities, sorted by kind for the hub and the test kit."""

from collections.abc import Iterable, Iterator
from typing import Any

from hub.domain import parse_json
from hub.domain.base import describe
from hub.sdk.adapter import Adapter
from hub.sdk.capabilities import CaseSink, Channel, Command, Feed, OwnChannel, Probe, Service, VerdictSink
from hub.sdk.import_options import ImportOptions
from hub.sdk.items import Item, Rejected

MOST_REJECTED = 10_000


class Offers:
    def __init__(self, adapter: Adapter[Any]) -> None:
        self.all = offered = list(adapter.capabilities())
        self.channels = {each.name: each for each in offered if isinstance(each, Channel)}
        self.own: list[OwnChannel | ImportOptions] = [each for each in offered if isinstance(each, OwnChannel)]
        """The ways in which it takes in what the institution's own systems send."""
        self.own += [options for each in offered if isinstance(each, Feed) for options in each.imports]
        self.feeds = {each.name: each for each in offered if isinstance(each, Feed)}
        self.services = {each.name: each for each in offered if isinstance(each, Service)}
        self.commands = {each.operation.name: each for each in offered if isinstance(each, Command)}
        self.probes = {each.name: each for each in offered if isinstance(each, Probe)}
        self.case_sink = next((each for each in offered if isinstance(each, CaseSink)), None)
        self.verdict_sink = next((each for each in offered if isinstance(each, VerdictSink)), None)

    def read(self, channel: str, body: bytes) -> list[Item]:
        """A message's items. One that cannot be read at all is a single `Rejected`."""
        offered = self.channels[channel]
        try:
            return list(_within_limit(offered.read(body if isinstance(offered, OwnChannel) else parse_json(body))))
        except ValueError as error:
            return [Rejected("message", describe(error))]


def _within_limit(items: Iterable[Item]) -> Iterator[Item]:
    """A few megabytes hold millions of empty items, and a reason for each would fill the memory."""
    rejected = 0
    for item in items:
        rejected += isinstance(item, Rejected)
        if rejected > MOST_REJECTED:
            yield Rejected("message", f"more than {MOST_REJECTED} items cannot be read, so the rest were not tried")
            return
        yield item
