"""Errors as RFC 9457 problem documents."""

from collections.abc import Mapping
from http import HTTPStatus

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from hub.access.keys import KeyEnded, RoleRefused
from hub.cases.submitted import BadCase
from hub.domain.base import describe_problems
from hub.domain.jsontext import dump_json
from hub.operations.queries.paging import BadCursor
from hub.runtime.errors import NotFound, WrongState
from hub.store.bulk import storable
from hub.store.database import DatabaseDown

log = structlog.get_logger()

MEDIA_TYPE = "application/problem+json"

_STATUSES: dict[type[Exception], int] = {
    RoleRefused: 403,
    NotFound: 404,
    KeyEnded: 409,
    WrongState: 409,
    BadCursor: 422,
    BadCase: 422,
}
"""For the errors of the packages below, whose messages are meant for the caller."""


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": storable(detail)}
    return Response(dump_json(body), status, headers, MEDIA_TYPE)


def database_down(error: Exception) -> Response:
    log.warning("database_unreachable", exc_info=error)
    return problem(503, "the database is out of reach; send the request again", {"Retry-After": "1"})


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        return problem(422, describe_problems([{**each, "loc": each["loc"][1:]} for each in error.errors()]))
    if isinstance(error, DatabaseDown):
        return database_down(error)
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return problem(status, str(error))
    return problem(500, "the hub failed on this request; its log says where")


def answer_with_problems(app: FastAPI) -> None:
    for kind in (HTTPException, RequestValidationError, *DatabaseDown, *_STATUSES, Exception):
        app.add_exception_handler(kind, _answer)
