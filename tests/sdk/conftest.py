from contextlib import ExitStack

import pytest

from hub.sdk.testing import Harness
from sandbox.server import Sandbox
from tests.sdk.servers import READ, WRITE, Bare, Vendor


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def vendor():
    return Vendor()


@pytest.fixture
def url(stack, vendor):
    return stack.enter_context(Sandbox(vendor)).url("vendor")


@pytest.fixture
def connect(stack, monkeypatch):
    monkeypatch.setenv("SECRET", "hush-hush")
    return lambda url, auth=None, **more: stack.enter_context(Harness(Bare, {"url": url, "auth": auth}, **more))


@pytest.fixture
def harness(connect, url):
    return connect(url)


@pytest.fixture(params=[READ, WRITE], ids=["safe", "unsafe"])
def operation(request):
    return request.param
