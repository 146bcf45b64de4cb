"""Real-time rules: a payment is evaluated at once, and a match waits for an analyst."""

from collections.abc import Iterator
from functools import partial

from adapters.thetaray.rules import messages
from adapters.thetaray.rules.evaluation import evaluate
from adapters.thetaray.settings import ThetaRaySettings
from hub.sdk import Capability, Channel, Screener, Site


def capabilities(settings: ThetaRaySettings, site: Site) -> Iterator[Capability]:
    if settings.gateway and (rules := settings.rules):
        yield Screener(
            "rules", transaction=partial(evaluate, settings.gateway, rules), pushed_kinds=(), scores_only=True
        )
        yield Channel(messages.REPLIES, messages.read_reply, pushed=False)
        yield Channel("rule_decisions", partial(messages.read_callback, settings, rules.key or "", site))
