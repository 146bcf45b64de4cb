"""One way to every vendor operation that lies outside the flow of records."""

import mimetypes
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from hub.api.exchange import Operator, RawBody, TheHub, json_of, reply
from hub.operations.queries.deliveries import Delivery
from hub.operations.repair import calling
from hub.operations.repair.calling import CallState
from hub.sdk import Download

router = APIRouter(prefix="/v1", tags=["vendor operations"])

Wait = Annotated[float, Query(ge=0, le=60, description="How many seconds to wait for the result.")]
Key = Annotated[str | None, Header(min_length=1, max_length=200, description="A repeat under it is not run again.")]


class Called(BaseModel):
    delivery: Delivery
    result: Any = Field(description="The operation's own JSON. Null while it is running.")


_FILE = {"schema": {"type": "string", "format": "binary"}}
_REPLIES: dict[int | str, dict[str, Any]] = {
    200: {"model": Called, "description": "The result. A file comes as an attachment.", "content": {"*/*": _FILE}},
    202: {"model": Called, "description": "Still running. `Location` says where to ask again."},
}
_PARAMS = {"requestBody": {"content": {"application/json": {"schema": {"type": "object"}}}}}
_MEDIA_TYPE = re.compile(r"[\w.+-]+/[\w.+-]+", re.ASCII)


@router.post("/connections/{name}/operations/{operation}", responses=_REPLIES, openapi_extra=_PARAMS)
async def call_operation(
    *,
    hub: TheHub,
    caller: Operator,
    name: str,
    operation: str,
    body: RawBody,
    wait: Wait = 20,
    idempotency_key: Key = None,
) -> Response:
    """The body holds the parameters, as `GET /v1/connections/{name}` describes them.

    A call that has failed gives 424, and one whose outcome is unknown 409.
    """
    params = json_of(body) if body else {}
    with _as_problems():
        delivery_id = await run_in_threadpool(calling.start, hub, caller, name, operation, params, idempotency_key)
        return _present(await calling.wait_for(hub, caller, delivery_id, wait))


@router.get("/deliveries/{id}/result", responses=_REPLIES)
async def get_result(hub: TheHub, caller: Operator, id: str, wait: Wait = 0) -> Response:
    """Answers as the call itself does, and only to those who may make it: a result can hold a secret."""
    with _as_problems():
        return _present(await calling.wait_for(hub, caller, id, wait))


@contextmanager
def _as_problems() -> Iterator[None]:
    try:
        yield
    except calling.AdminOnly as error:
        raise HTTPException(403, str(error)) from None
    except calling.BadParams as error:
        raise HTTPException(422, str(error)) from None


def _present(call: CallState) -> Response:
    headers = {"Location": f"/v1/deliveries/{call.delivery.id}/result", "Cache-Control": "no-store"}
    if call.failure:
        raise HTTPException(424 if call.delivery.state == "dead" else 409, call.failure, headers)
    if isinstance(call.result, Download):
        response = _attachment(call.delivery.id, call.result)
    else:
        response = reply(
            {"delivery": call.delivery.model_dump(), "result": call.result}, 202 if call.is_running else 200
        )
    response.headers.update(headers)
    return response


def _attachment(name: str, file: Download) -> Response:
    """A vendor's SVG or HTML can hold a script, which must never run under the hub's origin."""
    media_type = file.media_type.partition(";")[0].strip()
    if not _MEDIA_TYPE.fullmatch(media_type):
        media_type = "application/octet-stream"
    headers = {
        "Content-Disposition": f'attachment; filename="{name}{mimetypes.guess_extension(media_type) or ""}"',
        "X-Content-Type-Options": "nosniff",
        "Content-Security-Policy": "sandbox; default-src 'none'",
    }
    return Response(file.content, headers=headers, media_type=media_type)
