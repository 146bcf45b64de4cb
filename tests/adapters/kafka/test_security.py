"""TLS and SASL, through a relay in front of the mock cluster."""

import ssl
from contextlib import ExitStack

import pytest
import trustme

from adapters.kafka import Kafka
from benchmarks.brokers import MockCluster, Topics
from hub.domain import Alert
from hub.sdk import Unavailable
from hub.sdk.testing import Harness
from tests.adapters.kafka.relay import PASSWORD, USERNAME, relay_to
from tests.adapters.kafka.support import alert, consume_until, names

AUTHORITY = trustme.CA()


@pytest.fixture
def secured(tmp_path, monkeypatch):
    """A harness whose only way to the broker is the relay."""

    def secured(host="localhost", mechanism=None, password=PASSWORD, is_mutual=False, files=("ca",), timeout=5):
        broker, server = stack.enter_context(MockCluster()), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        broker.create("in")
        broker.create("out")
        Topics(broker.address).write("in", [alert("A-1")])
        AUTHORITY.issue_cert(host).configure_cert(server)
        AUTHORITY.configure_trust(server)
        server.verify_mode = ssl.CERT_REQUIRED if is_mutual else ssl.CERT_NONE
        port = stack.enter_context(relay_to(broker.address, server, wants_login=bool(mechanism)))
        broker.advertise("localhost", port)
        AUTHORITY.cert_pem.write_to_path(tmp_path / "ca")
        AUTHORITY.issue_cert("hub.example").private_key_and_cert_chain_pem.write_to_path(tmp_path / "cert")
        monkeypatch.setenv("KAFKA_PASSWORD", password)
        settings = {"brokers": [f"localhost:{port}"], "consume": {"in": {"topic": "in"}}}
        settings |= {"produce": {"out": {"topic": "out"}}} | ({} if files else {"security": "tls"})
        if mechanism:
            settings["sasl"] = {"mechanism": mechanism, "username": USERNAME, "password": "env:KAFKA_PASSWORD"}
        tls = {name: tmp_path / name for name in files}
        return stack.enter_context(Harness(Kafka, settings, tls=tls, timeout=timeout))

    with ExitStack() as stack:
        yield secured


def sending(harness):
    return harness.work(harness.service("out").send, harness.event(harness.store(Alert(source_id="A-2"))))


@pytest.mark.parametrize(
    "how",
    [
        {"is_mutual": True, "files": ("ca", "cert")},
        {"mechanism": "PLAIN"},
        {"mechanism": "SCRAM-SHA-256"},
        {"mechanism": "SCRAM-SHA-512"},
    ],
)
def test_messages_go_both_ways(secured, how):
    harness = secured(**how)
    consume_until(harness, lambda: names(harness) == ["A-1"])
    assert sending(harness).run() is None


@pytest.mark.parametrize(
    ("how", "reason"),
    [
        ({"mechanism": "SCRAM-SHA-512", "password": "wrong-horse"}, "refuses the login"),
        ({"files": ()}, "TLS with the broker fails.*certificate verify failed"),
        ({"host": "other.example"}, "TLS with the broker fails.*certificate verify failed"),
        ({"is_mutual": True}, "certificate required"),
    ],
)
def test_a_refusal_is_told_in_plain_words(secured, how, reason, capfd):
    harness = secured(**how, timeout=0.5)
    for work in (harness.work(harness.offers.probes["in"].run), sending(harness)):
        with pytest.raises(Unavailable, match=reason) as raised:
            work.run()
        assert "horse" not in str(raised.value)
    assert capfd.readouterr().err == ""
