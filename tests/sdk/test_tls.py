import socket
import socketserver
import ssl
import threading
from base64 import b64encode
from contextlib import suppress

import httpx
import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

from hub.sdk import AdapterError, Unavailable
from hub.sdk.tls import ProxyLogin, Tls, proxy_address
from hub.sdk.transport import Transport
from sandbox.server import Sandbox
from tests.sdk.servers import WRITE, call, closed_port, proxy_to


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


@pytest.mark.parametrize("size", [10, 3_000_000])
def test_a_refused_client_certificate_leaves_no_run_of_calls_in_doubt(connect, serve, tls, vendor, size):
    """A server that hangs up on a large request can hide its reason, but only once."""
    stranger = trustme.CA().issue_cert("hub.example")
    stranger.cert_chain_pems[0].write_to_path(tls["cert"])
    stranger.private_key_pem.write_to_path(tls["key"])
    harness, errors = connect(serve().url("vendor"), tls=tls), []
    for _ in range(5):
        with pytest.raises(AdapterError) as error:
            call(harness, WRITE, method="POST", content=b"x" * size)
        errors.append(error.value)
    assert sum(not isinstance(each, Unavailable) for each in errors) <= 1 and vendor.requests == []
    assert "client certificate" in str(errors[-1])


def test_a_server_that_names_the_certificate_as_its_reason_has_done_nothing(connect, authority, tls):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.issue_cert("127.0.0.1").configure_cert(context)

    def refuse():
        raw = listener.accept()[0]
        with raw.dup() as kept, suppress(OSError):
            with suppress(OSError):
                context.wrap_socket(raw, server_side=True)
            kept.setblocking(True)
            while kept.recv(65536):
                pass

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=refuse, daemon=True).start()
        with pytest.raises(Unavailable, match="refuses the client certificate: UnknownCA"):
            call(connect(f"https://127.0.0.1:{listener.getsockname()[1]}", tls=tls), WRITE, method="POST", json={})


@pytest.mark.parametrize("form", ["key", "pkcs12"])
def test_an_encrypted_key_and_pkcs12_are_opened_with_their_password(connect, serve, tls, form, monkeypatch):
    key = serialization.load_pem_private_key(tls["key"].read_bytes(), None)
    locked = serialization.BestAvailableEncryption(b"hush-hush")
    if form == "key":
        tls["key"].write_bytes(key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, locked))
    else:
        own = x509.load_pem_x509_certificate(tls.pop("cert").read_bytes())
        tls["pkcs12"] = tls.pop("key")
        tls["pkcs12"].write_bytes(pkcs12.serialize_key_and_certificates(b"hub", key, own, None, locked))
    assert call(connect(serve().url("vendor"), tls=tls | {"password": "env:SECRET"})).status == 200
    monkeypatch.setenv("SECRET", "another")
    for given in (tls, tls | {"password": "env:SECRET"}):
        with pytest.raises(ValueError, match="password"):
            Tls.model_validate(given).check_files()


def test_a_proxys_login_may_hold_any_character(harness, url, monkeypatch):
    monkeypatch.setenv("PROXY", "p@ss:/%41")
    with proxy_to(httpx.URL(url).port) as (address, heads):
        login = ProxyLogin(username="bank\\hub", password="env:PROXY")
        harness.transport.proxy = proxy_address(f"http://{address}", login)
        assert call(harness).status == 200
    assert b64encode(b"bank\\hub:p@ss:/%41").decode() in heads[0]


def test_a_proxy_that_refuses_the_login_of_a_plain_call_has_passed_nothing_on(connect, url):
    methods = []

    class Refusing(socketserver.BaseRequestHandler):
        def handle(self):
            methods.append(self.request.recv(4))
            self.request.recv(65536)
            self.request.sendall(b"HTTP/1.0 407 Login\r\n\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Refusing) as proxy:
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        harness = connect(url)
        harness.transport = Transport([url], proxy=f"http://127.0.0.1:{proxy.server_address[1]}")
        with pytest.raises(Unavailable, match="check proxy_auth"):
            call(harness, WRITE, method="POST", json={})
    assert methods == [b"HEAD"]
