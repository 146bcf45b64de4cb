import asyncio
import time
from base64 import b64encode

import pytest
from joserfc import jwk, jwt

from hub.sdk import Refused, Token, Unavailable
from tests.sdk.servers import WRITE, call, send

BASIC = "Basic " + b64encode(b"hub:hush-hush").decode()


@pytest.fixture(scope="module")
def rsa_key():
    return jwk.RSAKey.generate_key(2048)


@pytest.fixture
def oauth(url):
    return {"type": "oauth2", "token_url": f"{url}/token", "client_id": "hub", "client_secret": "env:SECRET"}


def signing(url, **more):
    return {
        "type": "private_key_jwt",
        "token_url": f"{url}/token",
        "client_id": "hub",
        "private_key": "env:KEY",
        **more,
    }


def many_at_once(harness):
    async def calls(context):
        return await asyncio.gather(*(send(harness, context) for _ in range(8)))

    return [reply.status for reply in harness.work(calls).run()]


@pytest.mark.parametrize(
    ("auth", "header", "value"),
    [
        ({"type": "basic", "username": "hub", "password": "env:SECRET"}, "Authorization", BASIC),
        ({"type": "api_key", "key": "env:SECRET"}, "x-api-key", "hush-hush"),
        ({"type": "api_key", "header": "apikey", "key": "env:SECRET"}, "apikey", "hush-hush"),
        ({"type": "bearer", "token": "env:SECRET"}, "Authorization", "Bearer hush-hush"),
    ],
)
def test_a_fixed_credential_is_sent_once_even_if_refused(connect, url, vendor, auth, header, value):
    vendor.will_answer(401)
    with pytest.raises(Unavailable, match="HTTP 401"):
        call(connect(url, auth))
    assert [request.headers[header] for request in vendor.requests] == [value]


def test_oauth2_logs_in_with_basic_and_sends_the_token_in_the_chosen_header(connect, url, vendor, oauth):
    call(connect(url, oauth | {"scope": "cases", "header": "Authentication"}))
    [login] = vendor.logins
    assert (login.headers["Authorization"], login.form) == (
        BASIC,
        {"grant_type": "client_credentials", "scope": "cases"},
    )
    assert vendor.requests[0].headers["Authentication"] == "Bearer token-1"


def test_concurrent_calls_share_one_login_and_one_renewal(connect, url, vendor, oauth):
    harness = connect(url, oauth)
    assert (many_at_once(harness), len(vendor.logins)) == ([200] * 8, 1)
    vendor.revoked.add("Bearer token-1")
    assert (many_at_once(harness), len(vendor.logins)) == ([200] * 8, 2)


def test_a_token_is_renewed_only_once_for_a_call(connect, url, vendor, oauth, operation):
    vendor.revoked |= {"Bearer token-1", "Bearer token-2"}
    with pytest.raises(Unavailable, match="HTTP 401"):
        call(connect(url, oauth), operation)
    assert (len(vendor.logins), len(vendor.requests)) == (2, 2)


def test_an_expired_token_is_not_sent(connect, url, vendor, oauth):
    vendor.expires_in = 1e-9
    harness = connect(url, oauth)
    call(harness)
    call(harness)
    assert [request.headers["Authorization"] for request in vendor.requests] == ["Bearer token-1", "Bearer token-2"]


@pytest.mark.parametrize(("kind", "status"), [("error", 400), ("error", 500), ("error", 200), ("lose_reply", None)])
def test_a_failed_login_puts_no_call_in_doubt(connect, url, vendor, oauth, kind, status):
    vendor.fault(kind, "/token", status=status)
    with pytest.raises(Unavailable, match="login failed"):
        call(connect(url, oauth), WRITE)
    assert vendor.requests == []


@pytest.mark.parametrize("algorithm", ["RS256", "PS256"])
def test_a_signed_assertion_proves_the_client(connect, url, vendor, monkeypatch, rsa_key, algorithm):
    monkeypatch.setenv("KEY", rsa_key.as_pem(private=True).decode())
    for _ in range(2):
        call(connect(url, signing(url, algorithm=algorithm, key_id="k-1")))
    first, second = (jwt.decode(each.form["client_assertion"], rsa_key, [algorithm]) for each in vendor.logins)
    claims = first.claims
    assert (claims["iss"], claims["sub"], claims["aud"], first.header["kid"]) == ("hub", "hub", f"{url}/token", "k-1")
    assert claims["exp"] - claims["iat"] == 300 and claims["jti"] != second.claims["jti"]


@pytest.mark.parametrize("kind", ["text", "public", "elliptic"])
def test_a_key_that_cannot_sign_is_named(connect, url, monkeypatch, rsa_key, kind):
    elliptic = jwk.ECKey.generate_key("P-256").as_pem(private=True)
    monkeypatch.setenv(
        "KEY", {"text": b"hush", "public": rsa_key.as_pem(private=False), "elliptic": elliptic}[kind].decode()
    )
    with pytest.raises(Unavailable, match="private_key is not"):
        call(connect(url, signing(url)))


def test_a_jwt_lasts_until_its_own_expiry(rsa_key):
    expired = jwt.encode({"alg": "RS256"}, {"exp": int(time.time()) - 1}, rsa_key)
    assert Token.from_jwt(expired).lifetime < 0


@pytest.mark.parametrize("value", ["opaque", "a.!.c", "a.e30.c", "a.W10.c"])
def test_a_token_with_no_readable_expiry_gets_the_fallback(value):
    assert Token.from_jwt(value, 42).lifetime == 42


def test_neither_secret_nor_token_is_ever_printed(connect, url, oauth):
    harness = connect(url, oauth)
    call(harness)
    settings = harness.adapter.settings
    printed = f"{settings!r} {settings.model_dump_json()} {harness.transport.tokens} {Token('token-1')}"
    assert "env:SECRET" in printed and "hush-hush" not in printed and "token-1" not in printed


def test_a_secret_that_cannot_be_a_header_is_refused_unprinted(connect, url, vendor, monkeypatch):
    monkeypatch.setenv("SECRET", "hush\r\nX-Other: 1")
    with pytest.raises(Refused, match="^the header x-api-key can hold only printable ASCII$"):
        call(connect(url, {"type": "api_key", "key": "env:SECRET"}))
    assert vendor.requests == []


@pytest.mark.parametrize(("wanted", "logins"), [(b"hub:a%2Bb%2F%2541", 2), (b"hub:a+b/%41", 3)])
def test_oauth2_credentials_are_form_encoded_unless_the_server_wants_them_raw(
    connect, url, vendor, oauth, monkeypatch, wanted, logins
):
    monkeypatch.setenv("SECRET", "a+b/%41")
    vendor.wanted_login = "Basic " + b64encode(wanted).decode()
    call(harness := connect(url, oauth))
    vendor.revoked.add(vendor.requests[0].headers["Authorization"])
    assert (call(harness).status, len(vendor.logins)) == (200, logins)


def test_an_error_that_quotes_the_credentials_is_kept_without_them(connect, url, vendor):
    vendor.will_answer(400, b"x" * 590 + BASIC[6:].encode())
    with pytest.raises(Refused, match=r"x\[secret\]$"):
        call(connect(url, {"type": "basic", "username": "hub", "password": "env:SECRET"}))
