"""Logging in and out."""

from datetime import timedelta

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse
from fastapi.security.utils import get_authorization_scheme_param

from hub.access.roles import Principal
from hub.api.exchange import Reader, TheHub
from hub.dashboard import sessions
from hub.dashboard.bridge import NO_CSRF_TOKEN, has_csrf_token
from hub.dashboard.headers import FOR_DATA
from hub.runtime.hub import Hub

router = APIRouter(prefix="/session", include_in_schema=False)


@router.post("")
def log_in(hub: TheHub, caller: Reader, request: Request) -> Response:
    """The credential comes as `Authorization`, a header that another site cannot make a browser send."""
    _, credential = get_authorization_scheme_param(request.headers["authorization"])
    cookie = start_session(hub, request, caller, credential, sessions.LIFETIME)
    response = _state(hub, cookie)
    sessions.set_cookie(response, cookie, sessions.LIFETIME, secure=is_secure(hub, request))
    return response


def start_session(hub: Hub, request: Request, caller: Principal, credential: str, lifetime: timedelta) -> str:
    """In place of any that the browser has. Returns the cookie."""
    if earlier := request.cookies.get(sessions.COOKIE):
        sessions.end(hub, earlier)
    return sessions.begin(hub, caller, credential, lifetime)


def is_secure(hub: Hub, request: Request) -> bool:
    """Behind a proxy that ends TLS, only the configured address shows that browsers use https."""
    return request.url.scheme == "https" or (hub.config.hub.url or "").startswith("https:")


@router.get("")
def resume(hub: TheHub, request: Request) -> Response:
    cookie = request.cookies.get(sessions.COOKIE)
    return _state(hub, cookie if cookie and sessions.credential_of(hub, cookie) else None)


@router.delete("")
def log_out(hub: TheHub, request: Request) -> Response:
    response = _state(hub, None)
    if cookie := request.cookies.get(sessions.COOKIE):
        if not has_csrf_token(request, cookie):
            raise HTTPException(403, NO_CSRF_TOKEN)
        sessions.end(hub, cookie)
        response.delete_cookie(sessions.COOKIE, httponly=True, samesite="strict")
    return response


def _state(hub: Hub, cookie: str | None) -> Response:
    offered = {"sso": True} if hub.config.hub.oidc and hub.config.hub.oidc.client_id else {}
    return JSONResponse({"csrf_token": cookie and sessions.csrf_token(cookie), **offered}, headers=FOR_DATA)
