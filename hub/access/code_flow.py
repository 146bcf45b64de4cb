"""Signing a person on by OpenID Connect's code flow, with PKCE."""

import secrets
from base64 import urlsafe_b64encode
from hashlib import sha256
from typing import Any, NamedTuple, Self
from urllib.parse import quote_plus, urlencode

import httpx

from hub.access.oidc import Issuer, IssuerDown, TokenRefused
from hub.config.general import is_safe
from hub.domain import parse_json
from hub.sdk.auth import basic_header
from hub.sdk.errors import AdapterError


class Attempt(NamedTuple):
    """What only the browser that began it knows."""

    state: str
    nonce: str
    verifier: str

    @classmethod
    def new(cls) -> Self:
        return cls(*(secrets.token_urlsafe(32) for _ in cls._fields))


async def address_to_sign_on(issuer: Issuer, attempt: Attempt, return_to: str) -> str:
    challenge = urlsafe_b64encode(sha256(attempt.verifier.encode()).digest()).decode().rstrip("=")
    asked = {"response_type": "code", "client_id": issuer.settings.client_id, "scope": issuer.settings.scope}
    proofs = {"state": attempt.state, "nonce": attempt.nonce, "code_challenge": challenge}
    query = {**asked, **proofs, "code_challenge_method": "S256", "redirect_uri": return_to}
    return str(httpx.URL((await _endpoints(issuer))[0]).copy_merge_params(query))


async def claims_for(issuer: Issuer, attempt: Attempt, return_to: str, code: str) -> dict[str, Any]:
    """Those of the ID token that the code is good for. Raises `TokenRefused` or `IssuerDown`."""
    client_id, secret = issuer.settings.client_id or "", issuer.settings.client_secret
    form = {"grant_type": "authorization_code", "code": code, "code_verifier": attempt.verifier}
    form |= {"redirect_uri": return_to, "client_id": client_id}
    headers = {"content-type": "application/x-www-form-urlencoded"}
    if secret:
        headers["authorization"] = basic_header(quote_plus(client_id), quote_plus(secret.reveal()))
    tokens = await _ask(issuer, "POST", (await _endpoints(issuer))[1], headers, urlencode(form).encode())
    if not isinstance(tokens.get("id_token"), str):
        raise TokenRefused("the identity provider gave no ID token: the scope must include openid")
    claims = await issuer.checked_claims(tokens["id_token"], client_id)
    if claims.get("nonce") != attempt.nonce or claims.get("azp", client_id) != client_id:
        raise TokenRefused("the ID token was not made for this login")
    return claims


async def _endpoints(issuer: Issuer) -> tuple[str, str]:
    settings = issuer.settings
    if settings.authorization_url and settings.token_url:
        return settings.authorization_url, settings.token_url
    found = await _ask(issuer, "GET", f"{settings.issuer.rstrip('/')}/.well-known/openid-configuration", {}, None)
    addresses = str(found.get("authorization_endpoint")), str(found.get("token_endpoint"))
    if found.get("issuer") != settings.issuer or not all(map(is_safe, addresses)):
        raise IssuerDown("its discovery document names another issuer, or an address that is not https")
    return addresses


async def _ask(issuer: Issuer, method: str, url: str, headers: dict[str, str], body: bytes | None) -> dict[str, Any]:
    try:
        status, _, reply = await issuer.transport.send(
            method, issuer.transport.allowed(url), {"accept": "application/json", **headers}, body, repeat_safe=False
        )
        found = parse_json(reply)
    except (AdapterError, ValueError) as error:
        raise IssuerDown(str(error)) from None
    if status != 200 or not isinstance(found, dict):
        error_code = str(found.get("error"))[:40] if isinstance(found, dict) else None
        raise IssuerDown(f"it answered {status} ({error_code})")
    return found
