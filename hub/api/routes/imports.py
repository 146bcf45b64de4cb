"""Uploading files, and following their import."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime
from tempfile import SpooledTemporaryFile
from typing import Annotated, Any, BinaryIO, Literal, cast

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field
from python_multipart.exceptions import FormParserError
from sqlalchemy import select
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from hub.api.exchange import Anyone, Page, Reader, Submitter, TheHub, reply, stream_body
from hub.api.routes.records import check_source
from hub.domain import describe
from hub.imports.jobs import accept, import_body, rejections
from hub.imports.options import ImportOptions
from hub.runtime.paging import PageRequest, page
from hub.runtime.reading import row_by_id
from hub.store.tables.imports import imports

router = APIRouter(prefix="/v1/imports", tags=["imports"])

_IN_MEMORY_BYTES = 1024 * 1024
_BINARY = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "properties": {"file": _BINARY, "mapping": {"type": "string"}}, "required": ["file"]}
_BODIES = {"application/octet-stream": {"schema": _BINARY}, "multipart/form-data": {"schema": _FORM}}

State = Literal["queued", "running", "done", "failed"]


class UploadOptions(ImportOptions):
    name: str | None = Field(default=None, max_length=255, description="What to call the file in lists.")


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
    created_at: datetime
    finished_at: datetime | None


class Rejection(BaseModel):
    place: str
    reason: str


class ImportDetail(Import):
    rejections: list[Rejection] = Field(description="The first 100 that are still in quarantine.")


@router.post(
    "", status_code=202, response_model=Import, openapi_extra={"requestBody": {"required": True, "content": _BODIES}}
)
async def upload_file(
    hub: TheHub, caller: Submitter, request: Request, given: Annotated[UploadOptions, Query()]
) -> Response:
    """The body is the file, or a form with the parts `file` and `mapping`. The reply comes once the file is stored."""
    check_source(hub.config, given.source)

    def store(upload: UploadFile, mapping: str | None) -> dict[str, Any]:
        try:
            options = ImportOptions.model_validate({**given.model_dump(exclude={"name"}), "mapping": mapping})
        except ValueError as error:
            raise HTTPException(422, describe(error)) from None
        if not upload.size:
            raise HTTPException(422, "the file is empty")
        with hub.unit(caller.institution) as unit:
            name = given.name or upload.filename
            return import_body(
                accept(unit, caller.institution, caller.name, name, upload.file, options, background=True)
            )

    async with _received(request, hub.config.hub.max_upload_bytes) as (upload, mapping):
        body = await run_in_threadpool(store, upload, mapping or given.mapping)
    response = reply(body, 202)
    response.headers["Location"] = f"{router.prefix}/{body['id']}"
    return response


@router.get("", response_model=Page[Import])
def list_imports(
    hub: TheHub,
    caller: Reader,
    state: State | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: str | None = None,
) -> Response:
    """Uploads and runs of `amlhub import`, newest first."""
    query = select(imports).where(imports.c.institution == caller.institution)
    if state:
        query = query.where(imports.c.state == state)
    with hub.unit(caller.institution) as unit:
        rows, following = page(unit, query, imports.c.id, PageRequest(limit, cursor))
    return reply({"items": [import_body(row) for row in rows], "next": following})


@router.get("/{id}", response_model=ImportDetail)
def get_import(hub: TheHub, caller: Anyone, id: str) -> Response:
    """A key that may only submit can follow its own uploads."""
    with hub.unit(caller.institution) as unit:
        job = row_by_id(unit, imports, caller.institution, id)
        if not caller.may("read") and job.actor != caller.name:
            raise HTTPException(403, f"the role {caller.role} may read only its own uploads")
        return reply({**import_body(job), "rejections": rejections(unit, job)})


@asynccontextmanager
async def _received(request: Request, limit: int) -> AsyncIterator[tuple[UploadFile, str | None]]:
    """The whole file, and any mapping that came with it, so that no transaction waits for a slow sender."""
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        form = await _form(request, limit)
        try:
            yield _file_in(form), await _mapping_in(form)
        finally:
            await form.close()
        return
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
        upload = UploadFile(cast(BinaryIO, file), size=0)
        async for chunk in stream_body(request, limit):
            await upload.write(chunk)
        yield upload, None


async def _form(request: Request, limit: int) -> FormData:
    # The parser takes a form that stops short for a whole one, but then leaves out the part that was cut.
    chunks = (chunk async for chunk in stream_body(request, limit))
    try:
        return await MultiPartParser(request.headers, chunks, max_files=2, max_fields=2).parse()
    except (MultiPartException, FormParserError) as error:
        raise HTTPException(400, f"the form cannot be read: {error}") from None


def _file_in(form: FormData) -> UploadFile:
    names, file = sorted(name for name, _ in form.multi_items()), form.get("file")
    if names not in (["file"], ["file", "mapping"]) or not isinstance(file, UploadFile):
        raise HTTPException(
            422, "a form has one part `file` with a file name, and may have `mapping`; options go in the query"
        )
    return file


async def _mapping_in(form: FormData) -> str | None:
    mapping = form.get("mapping")
    if not isinstance(mapping, UploadFile):
        return mapping
    try:
        return (await mapping.read(_IN_MEMORY_BYTES)).decode("utf-8-sig")
    except UnicodeDecodeError:
        raise HTTPException(422, "mapping: the file must be saved as UTF-8") from None
