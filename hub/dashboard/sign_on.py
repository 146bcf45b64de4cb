"""Single sign-on: sending the browser to the identity provider, and taking it back."""

import hmac
from datetime import timedelta
from urllib.parse import quote, unquote

import structlog
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from hub.access.code_flow import Attempt, address_to_sign_on, claims_for
from hub.access.oidc import Issuer, IssuerDown, TokenRefused
from hub.api.callers import issuer_of
from hub.api.exchange import TheHub
from hub.dashboard import sessions
from hub.dashboard.headers import FOR_DATA
from hub.dashboard.login import is_secure, start_session
from hub.runtime.hub import Hub

log = structlog.get_logger()
router = APIRouter(prefix="/session", include_in_schema=False)

_COOKIE = "amlhub_sign_on"
_SECONDS_TO_SIGN_ON = 600
_LONGEST_PAGE = 1000


@router.get("/sso")
async def begin(hub: TheHub, request: Request, next: str = "/") -> Response:
    attempt, page = Attempt.new(), next if next.startswith("/") and len(next) < _LONGEST_PAGE else "/"
    try:
        response = _redirect(await address_to_sign_on(_issuer(hub), attempt, _at(hub, "/session/callback")))
    except IssuerDown as error:
        return _failed(hub, "provider_failed", error)
    response.set_cookie(
        _COOKIE,
        ".".join([*attempt, quote(page, safe="")]),
        max_age=_SECONDS_TO_SIGN_ON,
        path=router.prefix,
        secure=is_secure(hub, request),
        httponly=True,
        samesite="lax",  # it must come along on the way back from another site
    )
    return response


@router.get("/callback")
async def finish(hub: TheHub, request: Request, state: str = "", code: str = "", iss: str | None = None) -> Response:
    issuer, kept = _issuer(hub), request.cookies.get(_COOKIE, "").split(".", len(Attempt._fields))
    if len(kept) <= len(Attempt._fields) or not (state and hmac.compare_digest(kept[0].encode(), state.encode())):
        return _failed(hub, "not_begun_here")
    if not code or iss not in (None, issuer.settings.issuer):
        return _failed(hub, "provider_refused")
    try:
        claims = await claims_for(issuer, Attempt(*kept[:-1]), _at(hub, "/session/callback"), code)
    except (IssuerDown, TokenRefused) as error:
        return _failed(hub, "provider_failed", error)
    try:
        caller = issuer.principal(claims)
    except TokenRefused as error:
        return _failed(hub, "no_role", error)
    if not caller.may("read"):
        return _failed(hub, "no_role")
    response = _redirect(_at(hub, "/" + unquote(kept[-1]).lstrip("/")))
    lifetime = timedelta(minutes=issuer.settings.session_minutes)
    cookie = await run_in_threadpool(start_session, hub, request, caller, sessions.from_claims(claims), lifetime)
    sessions.set_cookie(response, cookie, lifetime, secure=is_secure(hub, request))
    response.delete_cookie(_COOKIE, router.prefix)
    return response


def _issuer(hub: Hub) -> Issuer:
    issuer = issuer_of(hub)
    if issuer is None or issuer.settings.client_id is None:
        raise HTTPException(404, "single sign-on is not set up: see hub.oidc.client_id")
    return issuer


def _at(hub: Hub, path: str) -> str:
    return f"{(hub.config.hub.url or '').rstrip('/')}{path}"


def _failed(hub: Hub, why: str, error: Exception | None = None) -> Response:
    """The page has its own words for each reason, so that a link cannot put other words there."""
    log.warning("sign_on_failed", why=why, cause=error and str(error))
    return _redirect(_at(hub, f"/#failed={why}"))


def _redirect(url: str) -> Response:
    return RedirectResponse(url, 303, FOR_DATA)
