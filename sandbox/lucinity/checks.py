"""How the simulated Lucinity reads a request, and how it refuses one."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, TypeVar

from aiohttp import web
from pydantic import BaseModel, ValidationError

from sandbox.simulator import Refusal, read_json

T = TypeVar("T")


def refusal(status: int, *errors: str) -> Refusal:
    return Refusal(status, {"errors": errors})


async def checked(request: web.Request, schema: type[BaseModel]) -> Any:
    """The body as it was sent, if it fits the schema."""
    if request.content_type != "application/json":
        raise refusal(415, "the body must be application/json")
    body = await read_json(request)
    try:
        schema.model_validate(body)
    except ValidationError as error:
        raise refusal(422, *(f"{each['loc']}: {each['msg']}" for each in error.errors())) from None
    return body


def held(records: Mapping[str, T], record_id: str, status: int = 404) -> T:
    if record_id not in records:
        raise refusal(status, f"unknown id {record_id}")
    return records[record_id]


def page(request: web.Request, key: str, items: Iterable[Any]) -> dict[str, Any]:
    limit, offset = request.query.get("limit", "100"), request.query.get("offset", "0")
    if not (limit.isdecimal() and offset.isdecimal() and 1 <= int(limit) <= 1000):
        raise refusal(400, "limit must be from 1 to 1000, and offset a whole number")
    found = list(islice(items, int(offset), int(offset) + int(limit)))
    return {key: found, "limit": int(limit), "offset": int(offset)}
