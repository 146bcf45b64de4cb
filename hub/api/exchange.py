"""What routes share: who is calling, the body, and the reply.

Bodies are not left to FastAPI, which would read them before checking the key, and parse money into floats.
"""

from collections.abc import AsyncIterator
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, HTTPException, Request, Response
from fastapi.security import HTTPBearer
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from hub.access.roles import Permission, Principal
from hub.api.callers import SIGNED_ON, admit
from hub.domain import describe, dump_json, parse_json
from hub.runtime.hub import Hub

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)

BODY_MODELS: set[type[BaseModel]] = set()
"""The models that `takes` has named, for the OpenAPI document."""


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None


async def _hub(request: Request) -> Hub:
    hub: Hub = request.app.state.hub
    return hub


TheHub = Annotated[Hub, Depends(_hub)]


class _AllowedTo(HTTPBearer):
    """One dependency and not a chain of them, since FastAPI works a chain out anew for each request."""

    def __init__(self, permission: Permission | None) -> None:
        description = "A key from `amlhub keys create`, or a token from the OIDC issuer."
        super().__init__(auto_error=False, scheme_name="key", description=description)
        self._permission = permission

    async def __call__(self, request: Request) -> Principal:  # type: ignore[override]
        proof = await super().__call__(request)
        principal = await admit(
            request.app.state.hub, proof.credentials if proof else None, request.scope.get(SIGNED_ON)
        )
        if self._permission and not principal.may(self._permission):
            raise HTTPException(403, f"the role {' and '.join(principal.roles)} may not {self._permission}")
        request.scope["caller"] = principal  # for `hub.api.reads`
        return principal


Anyone = Annotated[Principal, Depends(_AllowedTo(None))]
Submitter = Annotated[Principal, Depends(_AllowedTo("submit"))]
Reader = Annotated[Principal, Depends(_AllowedTo("read"))]
Decider = Annotated[Principal, Depends(_AllowedTo("decide"))]
Operator = Annotated[Principal, Depends(_AllowedTo("operate"))]
Supervisor = Annotated[Principal, Depends(_AllowedTo("supervise"))]
Administrator = Annotated[Principal, Depends(_AllowedTo("administer"))]


async def stream_body(request: Request, limit: int) -> AsyncIterator[bytes]:
    too_large = HTTPException(413, f"the body is larger than {limit} bytes")
    size = 0
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    try:
        async for chunk in request.stream():
            size += len(chunk)
            if size > limit:
                raise too_large
            yield chunk
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut short") from None


async def read_body(request: Request) -> bytes:
    hub: Hub = request.app.state.hub
    return b"".join([chunk async for chunk in stream_body(request, hub.config.hub.max_body_bytes)])


RawBody = Annotated[bytes, Depends(read_body)]
"""Name it after the caller, so that the key is checked first."""


def json_of(body: bytes) -> Any:
    try:
        return parse_json(body)
    except ValueError as error:
        raise HTTPException(400, str(error)) from None


def parse(model: type[M], body: bytes) -> M:
    """An empty body is an empty object."""
    try:
        return model.model_validate(json_of(body) if body else {})
    except ValueError as error:
        raise HTTPException(422, describe(error)) from None


def takes(model: type[BaseModel], *, or_up_to: int = 0) -> dict[str, Any]:
    """A route's `openapi_extra` for a body of this model, or an array of them."""
    BODY_MODELS.add(model)
    schema: dict[str, Any] = {"$ref": f"#/components/schemas/{model.__name__}"}
    if or_up_to:
        schema = {"anyOf": [schema, {"type": "array", "items": schema, "maxItems": or_up_to}]}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def reply(body: object, status: int = 200) -> Response:
    """Plain values, written without a second validation and with decimals intact."""
    return Response(dump_json(body), status, media_type="application/json")
