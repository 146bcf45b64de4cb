from collections.abc import Iterator
from functools import partial

from adapters.lucinity.alerts import (
    MEMBERS_CHANNEL,
    OBSERVATIONS_CHANNEL,
    read_feedback,
    read_hit,
    read_members,
    read_observation,
)
from adapters.lucinity.calls import Call
from adapters.lucinity.cases import open_case
from adapters.lucinity.client import send
from adapters.lucinity.commands import Commands
from adapters.lucinity.events import read_event
from adapters.lucinity.feedback import FEEDBACK_CHANNEL, poll_feedback
from adapters.lucinity.manifest import LIST_CHANNEL_LOCATIONS, MANIFEST
from adapters.lucinity.payments import screened_parts
from adapters.lucinity.records import RECORD_EVENTS, send_event
from adapters.lucinity.screening import HITS_CHANNEL, screen
from adapters.lucinity.settings import LucinitySettings
from hub.sdk import (
    Adapter,
    Capability,
    CaseSink,
    Channel,
    Context,
    EventSink,
    Feed,
    Feedback,
    NotSent,
    Probe,
    Screener,
    VerdictSink,
)


class Lucinity(Adapter[LucinitySettings]):
    manifest = MANIFEST
    settings_class = LucinitySettings

    def capabilities(self) -> Iterator[Capability]:
        settings, site = self.settings, self.site
        # An update of a case takes no more observations, so a later alert opens a case that names this one.
        yield CaseSink("cases", open=partial(open_case, settings))
        yield EventSink("records", send=partial(send_event, settings, site), events=RECORD_EVENTS, default=True)
        yield Screener("screening", transaction=partial(screen, settings), reads=screened_parts)
        yield VerdictSink(_decline_verdict)
        yield Channel("events", partial(read_event, settings))
        yield Channel(FEEDBACK_CHANNEL, partial(read_feedback, settings, site), pushed=False)
        yield Channel(OBSERVATIONS_CHANNEL, read_observation, pushed=False)
        yield Channel(MEMBERS_CHANNEL, read_members, pushed=False)
        yield Channel(HITS_CHANNEL, read_hit, pushed=False)
        yield Feed("feedback", partial(poll_feedback, settings))
        yield Probe("api", partial(send, Call(LIST_CHANNEL_LOCATIONS, query={"limit": 1}), settings))
        yield from Commands(settings, site)


async def _decline_verdict(feedback: Feedback, context: Context) -> NotSent:
    return NotSent("Lucinity has no call that takes a verdict on its own alerts")
