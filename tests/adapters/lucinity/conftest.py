from contextlib import ExitStack

import pytest

from adapters.lucinity import Lucinity
from hub.sdk.testing import Harness
from sandbox.lucinity import SECRETS, LucinitySimulator, connection
from sandbox.server import Sandbox


@pytest.fixture
def vendor():
    return LucinitySimulator()


@pytest.fixture
def url(vendor, monkeypatch):
    for name, value in SECRETS.items():
        monkeypatch.setenv(name, value)
    with Sandbox(vendor) as sandbox:
        yield sandbox.url(vendor.name)


@pytest.fixture
def connect(url):
    settings = {key: value for key, value in connection(url).items() if key not in ("adapter", "inbound")}
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(Harness(Lucinity, settings | changes))


@pytest.fixture
def hub(connect):
    return connect()
