import ssl
from base64 import b64encode

import pytest
import trustme

from hub.sdk import AdapterError, Unavailable
from hub.sdk.transport import Tls
from sandbox.server import Sandbox
from tests.sdk.servers import call, closed_port, proxy_to


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture
def tls(authority, tmp_path):
    client = authority.issue_cert("hub.example")
    pems = {"ca": authority.cert_pem, "cert": client.cert_chain_pems[0], "key": client.private_key_pem}
    for name, pem in pems.items():
        pem.write_to_path(tmp_path / name)
    return {name: tmp_path / name for name in pems}


@pytest.fixture
def serve(stack, authority, vendor):
    def serve(name="127.0.0.1"):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.verify_mode = ssl.CERT_REQUIRED
        authority.issue_cert(name).configure_cert(context)
        authority.configure_trust(context)
        return stack.enter_context(Sandbox(vendor, tls=context))

    return serve


def test_mutual_tls_under_a_private_authority(connect, serve, tls, vendor, operation):
    assert call(connect(serve().url("vendor"), {"type": "mtls"}, tls=tls), operation).status == 200
    assert "Authorization" not in vendor.requests[0].headers


def test_a_server_that_demands_a_certificate_gets_no_request_without_one(connect, serve, tls, vendor, operation):
    with pytest.raises(AdapterError):
        call(connect(serve().url("vendor"), tls={"ca": tls["ca"]}), operation)
    assert vendor.requests == []


@pytest.mark.parametrize(("name", "trusted"), [("127.0.0.1", False), ("other.example", True)])
def test_a_server_that_cannot_prove_itself_is_sent_nothing(connect, serve, tls, vendor, operation, name, trusted):
    with pytest.raises(Unavailable, match="invalid peer certificate"):
        call(connect(serve(name).url("vendor"), tls=tls if trusted else tls | {"ca": None}), operation)
    assert vendor.requests == []


def test_mutual_tls_passes_through_a_proxy_that_alone_sees_its_password(connect, serve, tls, vendor, operation):
    sandbox = serve()
    harness = connect(sandbox.url("vendor"), tls=tls)
    with proxy_to(sandbox.port) as (address, heads):
        harness.transport.proxy = f"http://hub:hush@{address}"
        assert call(harness, operation).status == 200
    assert heads[0].startswith(f"CONNECT 127.0.0.1:{sandbox.port} ") and b64encode(b"hub:hush").decode() in heads[0]
    assert "Proxy-Authorization" not in vendor.requests[0].headers


def test_a_proxy_that_is_down_is_neither_bypassed_nor_its_password_printed(harness, vendor, operation):
    with closed_port() as port, pytest.raises(Unavailable) as error:
        harness.transport.proxy = f"http://hub:hush@127.0.0.1:{port}"
        call(harness, operation)
    assert "hush" not in str(error.value) and vendor.requests == []


def test_a_proxy_in_the_environment_is_not_used(harness, monkeypatch, operation):
    with closed_port() as port:
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{port}")
        monkeypatch.setenv("no_proxy", "")
        assert call(harness, operation).status == 200


def test_a_key_needs_its_certificate():
    with pytest.raises(ValueError, match="key needs cert"):
        Tls(key="key.pem")
