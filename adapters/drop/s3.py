"""A prefix in an S3 bucket.

botocore only signs. Requests go through the hub's HTTP port, so only the configured address and keys are ever used.
S3 cannot rename. What stands for a temporary name is a multipart upload, which nobody sees until it is completed.
"""

import asyncio
import errno
import json
import posixpath
from collections.abc import AsyncGenerator, Mapping
from datetime import datetime
from http import HTTPStatus
from urllib.parse import quote, unquote_plus, urlencode
from xml.etree.ElementTree import Element, ParseError, fromstring
from xml.sax.saxutils import escape

from adapters.drop.names import alternatives
from adapters.drop.place import Changed, Entry, Place
from adapters.drop.settings import S3
from hub.sdk import Context, OutcomeUnknown, Reply

_RANGE_BYTES = 8 << 20
_OF_ONE_OBJECT = (400, 403, 404, 409, 412, 416)


class Bucket(Place):
    def __init__(self, settings: S3, prefix: str, context: Context) -> None:
        self._settings, self._prefix, self._context = settings, prefix, context

    def _key(self, folder: str, name: str) -> str:
        path = posixpath.normpath(posixpath.join("/", self._prefix, folder)).strip("/")
        return f"{path}/{name}" if path else name

    async def _request(
        self,
        method: str,
        key: str,
        query: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
        content: bytes | None = None,
    ) -> Reply:
        url = f"{self._settings.url.rstrip('/')}/{self._settings.bucket}" + (f"/{quote(key)}" if key else "")
        url += f"?{urlencode(query, quote_via=quote)}" if query else ""
        signed = await asyncio.to_thread(self._sign, method, url, headers or {}, content)
        reply = await self._context.http.request(method, url, headers=signed, content=content, accept=_OF_ONE_OBJECT)
        if reply.status == HTTPStatus.PRECONDITION_FAILED:
            raise Changed
        if reply.status in _OF_ONE_OBJECT:  # only the code is quoted, since the body may repeat the access key
            code = reply.body.partition(b"<Code>")[2].partition(b"<")[0].decode(errors="replace")
            is_absent = reply.status == HTTPStatus.NOT_FOUND and code != "NoSuchBucket"
            raise OSError(errno.ENOENT if is_absent else errno.EIO, f"S3 answers HTTP {reply.status} {code}".strip())
        return reply

    def _sign(self, method: str, url: str, headers: Mapping[str, str], content: bytes | None) -> dict[str, str]:
        from botocore.auth import S3SigV4Auth  # slow to import, and few connections need it
        from botocore.awsrequest import AWSRequest
        from botocore.credentials import Credentials

        settings, request = self._settings, AWSRequest(method, url, headers=dict(headers), data=content)
        keys = Credentials(settings.access_key.reveal(), settings.secret_key.reveal())
        S3SigV4Auth(keys, "s3", settings.region).add_auth(request)
        return dict(request.headers)

    async def list(self) -> dict[str, Entry]:
        prefix, found = self._key("", ""), {}
        query = {"list-type": "2", "prefix": prefix, "delimiter": "/", "encoding-type": "url"}
        while True:
            page = _xml(await self._request("GET", "", query), "ListBucketResult")
            decode = unquote_plus if page.findtext("{*}EncodingType") == "url" else str
            for each in page.iterfind("{*}Contents"):
                if name := decode(_text(each, "Key")).removeprefix(prefix):
                    modified = datetime.fromisoformat(_text(each, "LastModified")).timestamp()
                    found[name] = Entry(name, int(_text(each, "Size")), modified, f"{modified} {_text(each, 'ETag')}")
            if page.findtext("{*}IsTruncated") != "true":
                return found
            query["continuation-token"] = _text(page, "NextContinuationToken")

    async def read(self, entry: Entry) -> AsyncGenerator[bytes]:
        for start in range(0, entry.size, _RANGE_BYTES):
            end = min(start + _RANGE_BYTES, entry.size)
            headers = {"range": f"bytes={start}-{end - 1}", "if-match": _etag(entry)}
            try:
                reply = await self._request("GET", self._key("", entry.name), headers=headers)
            except FileNotFoundError:
                raise Changed from None
            if len(reply.body) != end - start or reply.headers.get("etag") != _etag(entry):
                raise Changed
            yield reply.body

    async def _etag_of(self, key: str) -> str | None:
        try:
            return (await self._request("HEAD", key)).headers.get("etag", "")
        except FileNotFoundError:
            return None

    async def remove_marker(self, entry: Entry) -> None:
        """Markers are often empty, so that only the time tells a new one from the old."""
        query = {"list-type": "2", "prefix": self._key("", entry.name), "max-keys": "1", "encoding-type": "url"}
        modified = _xml(await self._request("GET", "", query), "ListBucketResult").findtext(
            "{*}Contents/{*}LastModified"
        )
        if modified and datetime.fromisoformat(modified).timestamp() == entry.modified:
            await self._request("DELETE", self._key("", entry.name))

    async def put_away(self, entry: Entry, digest: str, folder: str | None) -> None:
        key = self._key("", entry.name)
        if folder is not None:
            await self._copy(entry, folder)
        if await self._etag_of(key) != _etag(entry):  # for a server that ignores the condition below
            raise Changed
        await self._request("DELETE", key, headers={"if-match": _etag(entry)})

    async def _copy(self, entry: Entry, folder: str) -> None:
        key = self._key("", entry.name)
        if await self._etag_of(key) != _etag(entry):
            raise Changed
        source = quote(f"/{self._settings.bucket}/{key}")
        headers = {"x-amz-copy-source": source, "x-amz-copy-source-if-match": _etag(entry), "if-none-match": "*"}
        for name in alternatives(entry.name):
            there = await self._etag_of(self._key(folder, name))
            if there is None:
                _xml(await self._request("PUT", self._key(folder, name), headers=headers), "CopyObjectResult")
            if there in (None, _etag(entry)):  # the latter after a move that broke off
                return

    async def stage(self, folder: str, name: str, content: bytes) -> str:
        key, kind = self._key(folder, name), {"content-type": "application/x-ndjson"}
        begun = _xml(await self._request("POST", key, {"uploads": ""}, kind), "InitiateMultipartUploadResult")
        upload = _text(begun, "UploadId")
        query, kind = {"partNumber": "1", "uploadId": upload}, {"content-type": "application/octet-stream"}
        return json.dumps([upload, (await self._request("PUT", key, query, kind, content)).headers.get("etag", "")])

    async def publish(self, folder: str, name: str, token: str) -> bool:
        upload, etag = json.loads(token)
        part = f"<Part><PartNumber>1</PartNumber><ETag>{escape(etag)}</ETag></Part>"
        body, kind = f"<CompleteMultipartUpload>{part}</CompleteMultipartUpload>", {"content-type": "application/xml"}
        try:
            reply = await self._request("POST", self._key(folder, name), {"uploadId": upload}, kind, body.encode())
        except FileNotFoundError:
            return False
        _xml(reply, "CompleteMultipartUploadResult")
        return True

    async def is_staged(self, folder: str, name: str, token: str) -> bool:
        try:
            await self._request("GET", self._key(folder, name), {"uploadId": json.loads(token)[0]})
        except FileNotFoundError:
            return False
        return True

    async def sweep(self, folder: str, name: str) -> None:
        key = self._key(folder, name)
        listing = _xml(await self._request("GET", "", {"uploads": "", "prefix": key}), "ListMultipartUploadsResult")
        for upload in listing.iterfind("{*}Upload"):
            await self._request("DELETE", key, {"uploadId": _text(upload, "UploadId")})


def _etag(entry: Entry) -> str:
    return entry.stamp.partition(" ")[2]


def _xml(reply: Reply, root: str) -> Element:
    """S3 may answer 200 and then send an error."""
    try:
        document = fromstring(reply.body)
    except ParseError:
        raise OutcomeUnknown("the reply is not S3's XML") from None
    if not document.tag.rpartition("}")[2].startswith(root.removesuffix("Result")):
        raise OutcomeUnknown(f"S3 answers {document.findtext('{*}Code') or 'something else'} in place of {root}")
    return document


def _text(element: Element, name: str) -> str:
    if not (text := element.findtext(f"{{*}}{name}")):
        raise OutcomeUnknown(f"S3's reply lacks {name}")
    return text
