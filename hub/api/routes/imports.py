"""Uploading files, and following their import."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field
from sqlalchemy import select
from starlette.datastructures import UploadFile

from hub.api.exchange import Anyone, Page, Reader, Submitter, TheHub, reply
from hub.api.routes.records import check_source
from hub.api.uploads import BODY, received
from hub.domain import describe
from hub.imports.jobs import accept, import_body, rejections
from hub.operations.queries.filters import Paging
from hub.operations.queries.paging import page
from hub.records.loading import row_by_id
from hub.sdk import UnreadableFile
from hub.sdk.discovery import check_options
from hub.sdk.import_options import ImportOptions
from hub.store.tables.imports import imports

router = APIRouter(prefix="/v1/imports", tags=["imports"])

State = Literal["queued", "running", "done", "failed"]


class UploadOptions(ImportOptions):
    name: str | None = Field(default=None, max_length=255, description="What to call the file in lists.")


class ImportFilter(Paging):
    state: State | None = None


class Import(BaseModel):
    id: str
    message_id: str = Field(description="The file in the inbox, as its records and quarantine entries name it.")
    name: str | None
    size: int
    sha256: str
    source: str
    history: bool
    state: State = Field(description="`done` means read to its end, even if rows were rejected.")
    format: str | None
    read: int
    stored: int
    duplicate: int
    rejected: int
    error: str | None = Field(description="Why it failed. The rows that were counted before that stay.")
    notices: list[str] = Field(description="What else to know once it has ended, such as which columns went unread.")
    created_at: datetime
    finished_at: datetime | None


class Rejection(BaseModel):
    place: str
    reason: str


class ImportDetail(Import):
    rejections: list[Rejection] = Field(description="The first 100 that are still in quarantine.")


@router.post("", status_code=202, response_model=Import, openapi_extra=BODY)
async def upload_file(
    hub: TheHub, caller: Submitter, request: Request, given: Annotated[UploadOptions, Query()]
) -> Response:
    """The body is the file, or a form with the parts `file` and `mapping`. The reply comes once the file is stored."""
    check_source(hub.config, given.source)

    def store(upload: UploadFile, mapping: str | None) -> dict[str, Any]:
        try:
            options = ImportOptions.model_validate({**given.model_dump(exclude={"name"}), "mapping": mapping})
            check_options(options)
        except UnreadableFile as error:
            raise HTTPException(422, str(error)) from None
        except ValueError as error:
            raise HTTPException(422, describe(error)) from None
        if not upload.size:
            raise HTTPException(422, "the file is empty")
        with hub.unit(caller.institution) as unit:
            name = given.name or upload.filename
            return import_body(
                accept(unit, caller.institution, caller.name, name, upload.file, options, background=True)
            )

    async with received(request, hub.config.hub.max_upload_bytes) as (upload, mapping):
        body = await run_in_threadpool(store, upload, mapping or given.mapping)
    response = reply(body, 202)
    response.headers["Location"] = f"{router.prefix}/{body['id']}"
    return response


@router.get("", response_model=Page[Import])
def list_imports(hub: TheHub, caller: Reader, wanted: Annotated[ImportFilter, Query()]) -> Response:
    """Uploads and runs of `amlhub import`, newest first."""
    query = select(imports).where(imports.c.institution == caller.institution)
    if wanted.state:
        query = query.where(imports.c.state == wanted.state)
    with hub.unit(caller.institution) as unit:
        rows, following = page(unit, query, imports.c.id, wanted.request)
    return reply({"items": [import_body(row) for row in rows], "next": following})


@router.get("/{id}", response_model=ImportDetail)
def get_import(hub: TheHub, caller: Anyone, id: str) -> Response:
    """A key that may only submit can follow its own uploads."""
    with hub.unit(caller.institution) as unit:
        job = row_by_id(unit, imports, caller.institution, id)
        if not caller.may("read") and job.actor != caller.name:
            raise HTTPException(403, f"the role {caller.role} may read only its own uploads")
        return reply({**import_body(job), "rejections": rejections(unit, job)})
