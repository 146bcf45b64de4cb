import httpx
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat

from hub.domain import Alert
from hub.sdk import Refused, Unavailable
from tests.adapters.mastercard_trace.story import FIRST_PAYMENT, dispersion, held
from tests.adapters.mastercard_trace.test_feedback import IS_MULE, labels

CONSUMER = "sandbox-consumer!0001"
AUTH = {"type": "oauth1", "consumer_key": CONSUMER, "private_key": "env:TRACE_SIGNING_KEY"}


def use_new_key(monkeypatch):
    key = rsa.generate_private_key(65537, 2048)
    monkeypatch.setenv(
        "TRACE_SIGNING_KEY", key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
    )
    return key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()


@pytest.fixture(autouse=True)
def registered(url, monkeypatch):
    consumer = {"consumer_key": CONSUMER, "public_key": use_new_key(monkeypatch)}
    httpx.post(f"{url}/_sim/consumers", json=consumer).raise_for_status()


def test_every_kind_of_request_is_signed(trace, connect):
    network = trace.add_network(dispersion())
    harness = connect(auth=AUTH, page_size=1, filters={"accounts": "muleScore>=0.5,generation<3"})
    harness.poll("accounts")
    assert len(harness.stored(Alert)) == 2
    harness.feedback(held(harness, network["accountAlerts"][0]), IS_MULE).run()
    harness.command("trace", {"type": "ROMANCE SCAM é", "txn_id": FIRST_PAYMENT}).run()
    assert (labels(trace), trace.refusals) == (["ACTIONED_MULE"], [])
    with pytest.raises(Refused, match="no such alert"):
        harness.command("get_alert", {"type": "account", "id": "a/b c?limit=1#é"}).run()


def test_a_wrong_key_is_refused_and_the_work_is_kept(connect, monkeypatch):
    use_new_key(monkeypatch)
    with pytest.raises(Unavailable, match="HTTP 401"):
        connect(auth=AUTH).poll("accounts")


def test_the_simulator_refuses_a_changed_or_repeated_request(url, connect):
    address = f"{url}/alerts/accounts"
    headers = connect(auth=AUTH).adapter.settings.auth.sign("GET", f"{address}?limit=1", {}, b"")
    attempts = [("2", b""), ("1", b"{}"), ("1", b""), ("1", b"")]
    replies = [httpx.request("GET", f"{address}?limit={n}", headers=headers, content=body) for n, body in attempts]
    assert [each.status_code for each in replies] == [401, 401, 200, 401]
