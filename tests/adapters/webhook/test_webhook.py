import pytest

from adapters.webhook import Webhook
from hub.domain import Alert
from hub.sdk import OutcomeUnknown, Unavailable
from hub.sdk.testing import Harness, check_contract
from sandbox.faults import Fault
from sandbox.receiver import SECRET, Receiver
from sandbox.server import Sandbox


@pytest.fixture
def receiver():
    return Receiver()


@pytest.fixture
def harness(receiver, monkeypatch):
    monkeypatch.setenv("SECRET", SECRET)
    with (
        Sandbox(receiver) as sandbox,
        Harness(Webhook, {"url": sandbox.url("receiver") + "/archive", "secret": "env:SECRET"}) as harness,
    ):
        yield harness


def delivery(harness):
    alert = harness.store(Alert(source_id="a-1", title="Zoë"))
    return harness.work(harness.service("events").send, harness.event(alert))


def test_contract(harness):
    check_contract(harness)


def test_the_reference_library_accepts_the_signature(harness, receiver):
    delivery(harness).run()
    [event] = receiver.events("archive")
    assert (event["type"], event["data"]["title"]) == ("alert.created", "Zoë")


def test_a_repeat_carries_the_same_id(harness, receiver):
    receiver.faults.active.append(Fault(kind="lose_reply", times=1))
    work = delivery(harness)
    with pytest.raises(OutcomeUnknown):
        work.run()
    work.run()
    assert (len(receiver.requests), len(receiver.events())) == (2, 1)


def test_another_secret_is_refused(harness, monkeypatch):
    monkeypatch.setenv("SECRET", "not the receiver's secret")
    with pytest.raises(Unavailable, match="HTTP 401"):
        delivery(harness).run()
