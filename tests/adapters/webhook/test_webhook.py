from contextlib import suppress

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


@pytest.mark.parametrize(
    ("keys", "until", "is_accepted"),
    [(("NEW", "SECRET"), None, True), (("SECRET", "NEW"), None, True), (("NEW", "SECRET"), "2020-01-01T00:00Z", False)],
)
def test_either_key_is_good_while_they_overlap(harness, receiver, monkeypatch, keys, until, is_accepted):
    monkeypatch.setenv("NEW", "whsec_bmV3LWtleQ==")
    secrets = {"secret": f"env:{keys[0]}", "previous_secret": f"env:{keys[1]}", "previous_secret_until": until}
    with Harness(Webhook, {"url": harness.adapter.settings.url, **secrets}) as rotating, suppress(Unavailable):
        delivery(rotating).run()
    assert len(receiver.events()) == is_accepted


def test_fixed_headers_are_sent_and_may_be_secrets(harness):
    settings = {"url": harness.adapter.settings.url, "secret": "env:SECRET"}
    with Harness(Webhook, settings | {"headers": {"X-Tenant": "bank-a", "x-key": "env:SECRET"}}) as own:
        (work := delivery(own)).run()
        assert {"bank-a", SECRET} <= set(work.sent)
        assert SECRET not in repr(own.adapter.settings)


@pytest.mark.parametrize("headers", [{"Webhook-Id": "1"}, {"x-a": "b\r\nx-c: d"}, {"x a": "b"}, {"Host": "other"}])
def test_a_header_that_would_spoil_the_request_is_refused(headers):
    with pytest.raises(ValueError, match="headers"):
        Harness(Webhook, {"url": "https://archive.example", "secret": "env:SECRET", "headers": headers})
