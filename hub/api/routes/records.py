"""Writing, listing and reading the five types of record."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, TypeAdapter

from hub.access.roles import Principal
from hub.api.exchange import Page, RawBody, Reader, Submitter, TheHub, json_of, reply, takes
from hub.api.turns import Turns
from hub.config import Config
from hub.config.connections import SHARED_SOURCE
from hub.domain import Record, RecordType, describe
from hub.domain.identity import CORE_SOURCE, HUB_SOURCE, RECORD_CLASSES
from hub.intake.submissions import submit_records
from hub.operations.queries.filters import FILTERS
from hub.operations.queries.records import find, show
from hub.operations.queries.views import VIEWS
from hub.records.loading import row_by_id
from hub.records.saving import Status
from hub.runtime.hub import Hub
from hub.sdk.settings import Name
from hub.store.tables.records import RECORD_TABLES

MOST_RECORDS = 10_000

router = APIRouter(prefix="/v1")

Source = Annotated[Name, Query(description="Keeps apart two of your systems that use the same ids.")]


class Receipt(BaseModel):
    id: str
    source_id: str
    status: Status
    duplicate: bool


class Receipts(BaseModel):
    items: list[Receipt]


def check_source(config: Config, source: str) -> None:
    if source in (HUB_SOURCE, SHARED_SOURCE) or source in config.connections:
        raise HTTPException(422, f"source: {source} is the name of a connection, or of the hub itself")


def _add_routes(record_type: RecordType, model: type[Record]) -> None:
    plural, table, view = f"{record_type}s", RECORD_TABLES[record_type], VIEWS[record_type]
    many: TypeAdapter[list[Record]] = TypeAdapter(list[model])  # type: ignore[valid-type]

    @router.post(
        f"/{plural}",
        name=f"submit_{plural}",
        tags=[plural],
        response_model=Receipt | Receipts,
        openapi_extra=takes(model, or_up_to=MOST_RECORDS),
    )
    async def submit(request: Request, caller: Submitter, body: RawBody, source: Source = CORE_SOURCE) -> Response:
        """One record or an array. If any is invalid, none is stored. An array is answered with `items`."""
        turns: Turns = request.app.state.turns
        return await turns.run(caller.institution, body, lambda: take(request.app.state.hub, caller, body, source))

    def take(hub: Hub, caller: Principal, body: bytes, source: str) -> Response:
        check_source(hub.config, source)
        given = json_of(body)
        if isinstance(given, list) and len(given) > MOST_RECORDS:
            raise HTTPException(413, f"an array holds at most {MOST_RECORDS} records")
        try:
            records = many.validate_python(given) if isinstance(given, list) else [model.model_validate(given)]
        except ValueError as error:
            raise HTTPException(422, describe(error)) from None
        receipts = [
            {"id": item.id, "source_id": item.record.source_id, "status": status, "duplicate": status == "duplicate"}
            for item, status in submit_records(hub, caller, source, plural, body, records)
        ]
        return reply({"items": receipts} if isinstance(given, list) else receipts[0])

    def browse(hub: TheHub, caller: Reader, wanted: Any) -> Response:
        """Newest first."""
        with hub.unit(caller.institution, reporting=True) as unit:
            items, cursor = find(unit, caller.institution, record_type, wanted)
        return reply({"items": [each.model_dump() for each in items], "next": cursor})

    browse.__annotations__["wanted"] = Annotated[FILTERS[record_type], Query()]
    router.get(f"/{plural}", name=f"list_{plural}", tags=[plural], response_model=Page[view])(browse)  # type: ignore[valid-type]

    @router.get(f"/{plural}/{{id}}", name=f"get_{record_type}", tags=[plural], response_model=view)
    def read(hub: TheHub, caller: Reader, id: str) -> Response:
        with hub.unit(caller.institution) as unit:
            return reply(show(unit, record_type, [row_by_id(unit, table, caller.institution, id)])[0].model_dump())


for _type, _model in RECORD_CLASSES.items():
    _add_routes(_type, _model)
