from contextlib import ExitStack

import pytest

from adapters.thredd import Thredd
from hub.sdk.testing import Harness
from sandbox.server import Sandbox
from sandbox.thredd import SECRETS, ThreddSimulator
from tests.adapters.thredd.support import settings_for


@pytest.fixture(autouse=True)
def secrets(monkeypatch):
    for name, value in SECRETS.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def thredd():
    return ThreddSimulator()


@pytest.fixture
def url(thredd):
    with Sandbox(thredd) as sandbox:
        yield sandbox.url("thredd")


@pytest.fixture
def connect(url):
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(Harness(Thredd, settings_for(url) | changes))


@pytest.fixture
def harness(connect):
    return connect()
