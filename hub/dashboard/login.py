"""Logging in and out."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse
from fastapi.security.utils import get_authorization_scheme_param

from hub.api.exchange import Reader, TheHub
from hub.dashboard import sessions
from hub.dashboard.bridge import NO_CSRF_TOKEN, has_csrf_token
from hub.dashboard.headers import FOR_DATA

router = APIRouter(prefix="/session", include_in_schema=False)


@router.post("")
def log_in(hub: TheHub, caller: Reader, request: Request) -> Response:
    """The credential comes as `Authorization`, a header that another site cannot make a browser send."""
    _, credential = get_authorization_scheme_param(request.headers["authorization"])
    if earlier := request.cookies.get(sessions.COOKIE):
        sessions.end(hub, earlier)
    cookie = sessions.begin(hub, caller, credential)
    response = _state(cookie)
    response.set_cookie(
        sessions.COOKIE,
        cookie,
        max_age=int(sessions.LIFETIME.total_seconds()),
        # Behind a proxy that ends TLS, only the configured address shows that browsers use https.
        secure=request.url.scheme == "https" or (hub.config.hub.url or "").startswith("https:"),
        httponly=True,
        samesite="strict",
    )
    return response


@router.get("")
def resume(hub: TheHub, request: Request) -> Response:
    cookie = request.cookies.get(sessions.COOKIE)
    return _state(cookie if cookie and sessions.credential_of(hub, cookie) else None)


@router.delete("")
def log_out(hub: TheHub, request: Request) -> Response:
    response = _state(None)
    if cookie := request.cookies.get(sessions.COOKIE):
        if not has_csrf_token(request, cookie):
            raise HTTPException(403, NO_CSRF_TOKEN)
        sessions.end(hub, cookie)
        response.delete_cookie(sessions.COOKIE, httponly=True, samesite="strict")
    return response


def _state(cookie: str | None) -> Response:
    return JSONResponse({"csrf_token": cookie and sessions.csrf_token(cookie)}, headers=FOR_DATA)
