"""Receiving a file, as the whole body or as a part of a form, without holding it in memory."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from fastapi import HTTPException, Request
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from hub.api.exchange import stream_body

_IN_MEMORY_BYTES = 1024 * 1024
_BINARY = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "properties": {"file": _BINARY, "mapping": {"type": "string"}}, "required": ["file"]}
_BODIES = {"application/octet-stream": {"schema": _BINARY}, "multipart/form-data": {"schema": _FORM}}

BODY = {"requestBody": {"required": True, "content": _BODIES}}
"""A route's `openapi_extra`."""


@asynccontextmanager
async def received(request: Request, limit: int) -> AsyncIterator[tuple[UploadFile, str | None]]:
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


class _Parser(MultiPartParser):
    """Starlette takes a form that stops short for a whole one, and half a file would be imported."""

    is_whole = False

    def on_end(self) -> None:
        self.is_whole = True


async def _form(request: Request, limit: int) -> FormData:
    parser = _Parser(request.headers, (chunk async for chunk in stream_body(request, limit)), max_files=2, max_fields=2)
    try:
        form = await parser.parse()
    except MultiPartException as error:
        raise HTTPException(400, f"the form cannot be read: {error.message}") from None
    if not parser.is_whole:
        await form.close()
        raise HTTPException(400, "the form was cut short")
    return form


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
