"""An institution's API keys."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field
from sqlalchemy import select

from hub.access import keys
from hub.access.keys import Key, KeyRequest, Rotation
from hub.api.exchange import Administrator, Page, RawBody, TheHub, parse, takes
from hub.operations.queries.filters import Paging
from hub.operations.queries.paging import page
from hub.records.loading import row_by_id
from hub.runtime.unit import Unit
from hub.store.tables.security import api_keys

router = APIRouter(prefix="/v1/keys", tags=["access"])


class NewKey(Key):
    key: str = Field(description="Shown this once: the hub keeps only its digest.")


@router.get("")
def list_keys(hub: TheHub, caller: Administrator, wanted: Annotated[Paging, Query()]) -> Page[Key]:
    """Newest first, with those that have expired or been revoked."""
    with hub.unit(caller.institution, reporting=True) as unit:
        query = select(api_keys).where(api_keys.c.institution == caller.institution)
        rows, cursor = page(unit, query, api_keys.c.id, wanted.request)
    return Page(items=[Key.of(row) for row in rows], next=cursor)


@router.get("/{id}")
def get_key(hub: TheHub, caller: Administrator, id: str) -> Key:
    """All but the key itself."""
    with hub.unit(caller.institution) as unit:
        return Key.of(row_by_id(unit, api_keys, caller.institution, id))


@router.post("", openapi_extra=takes(KeyRequest))
def create_key(hub: TheHub, caller: Administrator, body: RawBody, response: Response) -> NewKey:
    """For your own institution. Only one that supervises can have a `supervisor` key."""
    asked = parse(KeyRequest, body)
    with hub.unit(caller.institution) as unit:
        key = keys.create_key(unit, caller.name, caller.institution, asked.role, asked.name, asked.expires_at)
        return _show_once(unit, key, response)


@router.post("/{id}/rotate", openapi_extra=takes(Rotation))
def rotate_key(hub: TheHub, caller: Administrator, id: str, body: RawBody, response: Response) -> NewKey:
    """Makes a key with the same name, role and lifetime. This one ends at once, or after the overlap."""
    rotation = parse(Rotation, body)
    with hub.unit(caller.institution) as unit:
        return _show_once(unit, keys.rotate_key(unit, caller.name, caller.institution, id, rotation), response)


@router.post("/{id}/revoke")
def revoke_key(hub: TheHub, caller: Administrator, id: str) -> Key:
    """The next request with it is refused, by every API process."""
    with hub.unit(caller.institution) as unit:
        return keys.revoke_key(unit, caller.name, caller.institution, id)


def _show_once(unit: Unit, key: str, response: Response) -> NewKey:
    response.headers["Cache-Control"] = "no-store"
    return NewKey(key=key, **keys.look_up(unit, key).model_dump())
