from contextlib import ExitStack

import pytest

from adapters.thetaray import ThetaRay
from hub.sdk.testing import Harness
from sandbox.server import Sandbox
from sandbox.thetaray import SECRETS, ThetaRaySimulator, connection


@pytest.fixture
def sim():
    return ThetaRaySimulator()


@pytest.fixture
def url(sim, monkeypatch):
    for name, value in SECRETS.items():
        monkeypatch.setenv(name, value)
    with Sandbox(sim) as sandbox:
        yield sandbox.url("thetaray")


@pytest.fixture
def connect(url):
    """Makes a harness on the sandbox's connection, with some of its tables changed or, given None, left out."""
    with ExitStack() as stack:

        def make(**changes):
            settings = {key: value for key, value in connection(url).items() if key not in ("adapter", "inbound")}
            for key, value in changes.items():
                settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
            settings = {key: value for key, value in settings.items() if value is not None}
            return stack.enter_context(Harness(ThetaRay, settings))

        yield make


@pytest.fixture
def harness(connect):
    return connect()
