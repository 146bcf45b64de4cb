from contextlib import ExitStack
from zoneinfo import ZoneInfo

import pytest

from adapters.mastercard_trace import MastercardTrace
from hub.sdk import Site
from hub.sdk.testing import Harness
from sandbox.mastercard_trace import SECRETS, TraceSimulator, connection
from sandbox.server import Sandbox


@pytest.fixture
def trace():
    return TraceSimulator()


@pytest.fixture
def url(trace):
    with Sandbox(trace) as sandbox:
        yield sandbox.url(trace.name)


@pytest.fixture
def connect(url, monkeypatch):
    for name, value in SECRETS.items():
        monkeypatch.setenv(name, value)
    with ExitStack() as stack:

        def connect(bics=(), **more):
            settings = connection(url) | more
            del settings["adapter"]
            site = Site("network", "bank-a", "EUR", ZoneInfo("Europe/Amsterdam"), bics=bics)
            return stack.enter_context(Harness(MastercardTrace, settings, site=site))

        yield connect


@pytest.fixture
def harness(connect):
    return connect()
