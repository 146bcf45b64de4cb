"""Signatures are judged by oauthlib's reading of the request that arrived."""

from base64 import b64decode, b64encode
from hashlib import sha256

import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from hypothesis import example, given
from hypothesis import strategies as st
from oauthlib.oauth1.rfc5849 import signature

from hub.sdk import Unavailable
from tests.sdk.servers import call

KEY = rsa.generate_private_key(65537, 2048)
AUTH = {"type": "oauth1", "consumer_key": "consumer!key", "private_key": "env:KEY", "password": "env:SECRET"}
TEXT = st.text(st.characters(codec="utf-8"), max_size=8)


@pytest.fixture
def signer(connect, url, monkeypatch):
    locked = serialization.BestAvailableEncryption(b"hush-hush")
    pem = KEY.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, locked)
    monkeypatch.setenv("KEY", pem.decode())
    return connect(url, AUTH)


def verified(method, request, form=None):
    headers = {"Authorization": request.headers["Authorization"]}
    path, _, query = request.path.partition("?")
    signed = signature.normalize_parameters(signature.collect_parameters(query, form, headers))
    base = signature.signature_base_string(
        method, signature.base_string_uri(f"http://{request.headers['Host']}{path}"), signed
    )
    own = dict(signature.collect_parameters(headers=headers, exclude_oauth_signature=False))
    KEY.public_key().verify(b64decode(own["oauth_signature"]), base.encode(), padding.PKCS1v15(), hashes.SHA256())
    return own


@given(params=st.dictionaries(TEXT.filter(bool), TEXT, max_size=3), body=st.none() | st.dictionaries(TEXT, TEXT))
@example(params={"since": "2026-01-01T00:00:00+01:00", "a b": "~*", "a": ""}, body=None)
def test_the_signature_covers_the_address_the_query_and_the_body(signer, vendor, params, body):
    call(signer, method="POST", params=params, json=body)
    own = verified("POST", request := vendor.requests[-1])
    assert own["oauth_body_hash"] == b64encode(sha256(request.body).digest()).decode()
    assert (own["oauth_consumer_key"], own["oauth_signature_method"]) == ("consumer!key", "RSA-SHA256")


def test_a_form_is_signed_field_by_field_and_no_nonce_comes_twice(signer, vendor):
    for _ in range(2):
        call(signer, method="POST", form={"note": "a&b c"})
    first, second = (verified("POST", each, each.body.decode()) for each in vendor.requests)
    assert "oauth_body_hash" not in first and first["oauth_nonce"] != second["oauth_nonce"]


def test_a_key_that_cannot_be_opened_leaves_the_work_waiting(signer, vendor, monkeypatch):
    monkeypatch.setenv("SECRET", "another")
    with pytest.raises(Unavailable, match="password does not open"):
        call(signer)
    assert vendor.requests == []
