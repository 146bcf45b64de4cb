from contextlib import ExitStack

import pytest

from sandbox.oracle_ihub import SECRETS, OracleIhubSimulator
from sandbox.server import Sandbox
from tests.adapters.oracle_ihub.rig import rigged


@pytest.fixture
def oracle():
    return OracleIhubSimulator()


@pytest.fixture
def connect(oracle, monkeypatch):
    for name, value in SECRETS.items():
        monkeypatch.setenv(name, value)
    with Sandbox(oracle) as sandbox, ExitStack() as stack:
        yield lambda **changes: stack.enter_context(rigged(oracle, sandbox.url(oracle.name), **changes))


@pytest.fixture
def rig(connect):
    return connect()
