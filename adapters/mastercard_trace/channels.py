"""Readers for what polls and commands bring in. Trace pushes nothing."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from adapters.mastercard_trace import wire
from adapters.mastercard_trace.alerts import account_alert, transaction_alert
from adapters.mastercard_trace.networks import read_network
from hub.sdk import Channel, Item, Site, read_each

TRACES, OUTBOUND_TRACES = "traces", "outbound_traces"


def channels(site: Site) -> Iterator[Channel]:
    readers: dict[str, Callable[[Any], Iterable[Item]]] = {
        "accounts": lambda raw: [account_alert(wire.AccountAlert.model_validate(raw), site)],
        "transactions": lambda raw: [transaction_alert(wire.TransactionAlert.model_validate(raw), site)],
        "networks": partial(read_network, site=site),
    }
    for name, read in readers.items():
        yield Channel(name, partial(_read_page, read=read), pushed=False)
    yield Channel(TRACES, partial(read_trace, site=site), pushed=False)
    yield Channel(OUTBOUND_TRACES, partial(read_trace, site=site, outbound=True), pushed=False)


def read_trace(message: Any, site: Site, *, outbound: bool = False) -> Iterator[Item]:
    networks = message if isinstance(message, list) else [message]
    return read_each(networks, partial(read_network, site=site, traced=True, outbound=outbound), "network")


def _read_page(message: Any, read: Callable[[Any], Iterable[Item]]) -> Iterator[Item]:
    return read_each(wire.Page.model_validate(message).alerts or (), read, "alert")
