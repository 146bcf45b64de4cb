import ssl

import pytest
import trustme
from joserfc.jwk import RSAKey

from adapters.thredd import Thredd
from hub.sdk import Refused, Unavailable
from hub.sdk.testing import Harness
from sandbox.server import Sandbox
from sandbox.thredd import ThreddSimulator
from tests.adapters.thredd.support import payment, scoring, settings_for


@pytest.fixture
def secured(thredd, tmp_path):
    """The settings for a simulator that demands a client certificate, and the `tls` that satisfies it."""
    authority = trustme.CA()
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.verify_mode = ssl.CERT_REQUIRED
    authority.issue_cert("127.0.0.1").configure_cert(server)
    authority.configure_trust(server)
    tls = {"ca": tmp_path / "ca.pem", "cert": tmp_path / "client.pem"}
    authority.cert_pem.write_to_path(tls["ca"])
    authority.issue_cert("hub.example").private_key_and_cert_chain_pem.write_to_path(tls["cert"])
    with Sandbox(thredd, tls=server) as sandbox:
        yield settings_for(sandbox.url("thredd")), tls


@pytest.mark.parametrize("algorithm", ["RS256", "PS256"])
def test_a_signed_assertion_over_mutual_tls(secured, thredd, algorithm):
    settings, tls = secured
    settings["auth"]["algorithm"] = algorithm
    with Harness(Thredd, settings, tls=tls) as harness:
        assert [scoring(harness, payment(name)).run().score for name in "ab"] == [0.04, 0.04]
    assert thredd.calls["POST /oauth2/token"] == 1


@pytest.mark.parametrize("left_out", ["cert", "ca"])
def test_nothing_is_sent_unless_both_sides_are_trusted(secured, thredd, left_out):
    settings, tls = secured
    del tls[left_out]
    with Harness(Thredd, settings, tls=tls) as harness, pytest.raises(Unavailable):
        scoring(harness, payment()).run()
    assert not thredd.calls


def test_a_refused_token_is_renewed(harness, thredd):
    scoring(harness, payment("a")).run()
    thredd.identity.tokens.clear()
    scoring(harness, payment("b")).run()
    assert [event["transactionId"] for event in thredd.scored] == ["a", "b"]


def test_the_probe_tries_the_key(connect, monkeypatch):
    def probe(harness):
        harness.work(harness.offers.probes["login"].run).run()

    probe(connect())
    monkeypatch.setenv("THREDD_PRIVATE_KEY", RSAKey.generate_key(2048).as_pem(private=True).decode())
    with pytest.raises(Unavailable, match="invalid_client"):
        probe(connect())


@pytest.mark.parametrize("thredd", [ThreddSimulator(region="eu-1")])
def test_the_region_is_sent_to_a_host_that_needs_it(connect):
    with pytest.raises(Refused, match="X-Region"):
        scoring(connect(), payment()).run()
    assert scoring(connect(region="eu-1"), payment()).run().score == 0.04
