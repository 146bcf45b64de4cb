"""Bearer tokens: which are taken, as whom, and how the issuer's keys are fetched."""

import asyncio
import json
import time
from base64 import urlsafe_b64encode
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from joserfc import jwk

from hub.access import oidc
from hub.access.roles import Principal
from hub.config import ConfigError, parse_config
from tests.access.issuer import new_key
from tests.support.inside import TWO_BANKS


def me(hub, token):
    return hub.anyone.get("/v1/me", headers={"Authorization": f"Bearer {token}"})


def part(value):
    return urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")


def checker(issuer, **settings):
    text = tomli_w.dumps({"institutions": TWO_BANKS, "hub": {"oidc": {**issuer.settings, **settings}}})
    config = parse_config(text, Path())
    checking = oidc.Issuer(config.hub.oidc, config)
    return lambda token: asyncio.run(checking.authenticate(token))


@pytest.mark.parametrize(
    ("claims", "institution", "role"),
    [
        ({"roles": "analyst"}, "bank-a", "analyst"),
        ({"roles": ["staff", "reader", "admin"], "aud": ["other", "aml-hub"]}, "bank-a", "admin"),
        ({"roles": ["supervisor"], "institution": "central"}, "central", "supervisor"),
        ({"roles": ["supervisor", "reader"], "institution": "bank-b"}, "bank-b", "reader"),
    ],
)
def test_a_token_gives_its_institution_and_role(hub, issuer, claims, institution, role):
    caller = me(hub, issuer.token(**claims)).json()
    assert (caller["name"], caller["institution"], caller["role"]) == ("oidc:ada", institution, role)


@pytest.mark.parametrize(
    ("claims", "named"),
    [
        ({"exp": 1_000_000_000}, "exp"),
        ({"exp": None}, "exp"),
        ({"exp": "never"}, "exp"),
        ({"nbf": 32_000_000_000}, "nbf"),
        ({"aud": "another-service"}, "aud"),
        ({"aud": None}, "aud"),
        ({"aud": []}, "aud"),
        ({"iss": "https://other.example"}, "iss"),
        ({"sub": None}, "sub"),
        ({"sub": "a\x00"}, "sub"),
        ({"institution": "bank-z"}, "institution"),
        ({"institution": "*"}, "institution"),
        ({"institution": ["bank-a", "bank-b"]}, "institution"),
        ({"roles": ["staff"]}, "roles"),
        ({"roles": ["supervisor"]}, "roles"),
    ],
)
def test_a_token_with_a_wrong_claim_is_refused(hub, issuer, claims, named):
    reply = me(hub, issuer.token(**claims))
    assert reply.status_code == 401
    assert f"claim {named} " in reply.json()["detail"]


def test_a_person_with_several_roles_has_the_permissions_of_all(hub, issuer):
    told = me(hub, issuer.token(roles=["analyst", "operator"])).json()
    assert (told["roles"], told["permissions"]) == (["analyst", "operator"], ["decide", "operate", "read"])


def test_a_wrongly_signed_token_is_refused(hub, issuer):
    header, claims, signature = issuer.token().split(".")
    impostor = new_key("first")
    shared_secret = jwk.OctKey.import_key(json.dumps(issuer.keys[0].as_dict(private=False)), {"kid": "first"})
    forged = [
        issuer.token(impostor),
        issuer.token(impostor, {"jwk": impostor.as_dict(private=False)}),
        issuer.token(shared_secret, {"alg": "HS256"}),
        f"{part({'alg': 'none'})}.{claims}.",
        f"{header}.{issuer.token(roles='admin').split('.')[1]}.{signature}",
    ]
    assert [me(hub, token).status_code for token in forged] == [401] * len(forged)


def test_claims_can_be_nested_and_have_the_issuers_own_values(issuer):
    mapping = {"institution_claim": "tid", "institutions": {"t-1": "bank-b"}, "roles": {"AML Desk": "analyst"}}
    check = checker(issuer, role_claim="realm_access.roles", **mapping)
    token = issuer.token(tid="t-1", realm_access={"roles": ["AML Desk", "admin"]})
    assert check(token) == Principal("oidc:ada", "bank-b", "analyst")


def test_keys_are_cached_and_a_new_one_is_fetched_at_a_limited_rate(issuer, monkeypatch):
    monkeypatch.setattr(oidc, "REFETCH_SECONDS", 3600)
    check, before = checker(issuer), issuer.fetches
    check(issuer.token())
    second = jwk.RSAKey.generate_key(2048, {"kid": "second"})
    monkeypatch.setattr(issuer, "keys", [second])
    for _ in range(3):
        with pytest.raises(oidc.TokenRefused):
            check(issuer.token(second, {"alg": "RS256"}))
    assert issuer.fetches == before + 1

    monkeypatch.setattr(oidc, "REFETCH_SECONDS", 0)
    assert check(issuer.token(second, {"alg": "RS256"})).role == "reader"


@pytest.mark.parametrize("status", [500, 302])
def test_known_keys_outlast_a_short_outage_and_no_redirect_is_followed(issuer, monkeypatch, status):
    check, before = checker(issuer), issuer.fetches
    check(issuer.token())
    monkeypatch.setattr(issuer, "status", status)
    monkeypatch.setattr(oidc, "REFETCH_SECONDS", 0)
    monkeypatch.setattr(oidc, "FRESH_SECONDS", 0)
    assert check(issuer.token(exp=int(time.time()) + 60)).role == "reader"
    assert issuer.fetches == before + 2
    monkeypatch.setattr(oidc, "USABLE_SECONDS", 0)
    with pytest.raises(oidc.IssuerDown):
        check(issuer.token())


JSON = st.recursive(st.none() | st.integers() | st.sampled_from(["ES256", "first", "b64", ""]), st.lists, max_leaves=3)


@given(header=JSON | st.dictionaries(st.sampled_from(["alg", "kid", "crit", "typ", "b64"]), JSON), claims=JSON)
def test_a_malformed_token_is_only_ever_refused(hub, header, claims):
    assert me(hub, f"{part(header)}.{part(claims)}.AAAA").status_code == 401


@pytest.mark.parametrize(
    ("settings", "problem"),
    [({"jwks_url": "http://id.example/jwks"}, "must be https"), ({"roles": {"x": "owner"}}, "hub.oidc.roles.x")],
)
def test_unsafe_settings_are_refused(issuer, settings, problem):
    with pytest.raises(ConfigError, match=problem):
        checker(issuer, **settings)


@pytest.mark.parametrize(
    ("name", "claims"),
    [
        ("https://bank.example/roles", {"https://bank.example/roles": ["analyst"]}),
        ("resource_access.aml.hub.roles", {"resource_access": {"aml": {}, "aml.hub": {"roles": ["analyst"]}}}),
    ],
)
def test_a_token_may_carry_its_certificates_and_a_claims_name_may_have_dots(issuer, name, claims):
    token = issuer.token(header={"x5c": ["QUJD" * 500] * 3}, **claims)
    assert checker(issuer, role_claim=name)(token).role == "analyst"
