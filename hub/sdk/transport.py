"""One connection's sockets, tokens and list of origins, shared by all its work in a process."""

import asyncio
import ipaddress
import re
import ssl
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import lru_cache
from typing import Self

import httpx
from pydantic import model_validator
from pyreqwest.client import Client, ClientBuilder
from pyreqwest.exceptions import RequestError
from pyreqwest.proxy import ProxyBuilder
from pyreqwest.response import Response

from hub.sdk.errors import OutcomeUnknown, Refused, Unavailable
from hub.sdk.settings import FilePath, Settings

MAX_REPLY_BYTES = 64 * 1024 * 1024

_CERTIFICATE = re.compile(rb"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)
_NEVER_SENT = "client error (Connect)"
_KEEP_SOCKETS = timedelta(seconds=4)  # less than the five after which many servers close them


class Tls(Settings):
    """A private certificate authority to trust, and a client certificate for mutual TLS. All are PEM files."""

    ca: FilePath | None = None
    cert: FilePath | None = None
    key: FilePath | None = None

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key and not self.cert:
            raise ValueError("key needs cert")
        return self

    def check(self) -> None:
        """Raises `OSError` if a file is missing or is not what its setting says."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if self.ca:
            context.load_verify_locations(self.ca)
        if self.cert:
            context.load_cert_chain(self.cert, self.key, password="")

    def applied_to(self, builder: ClientBuilder) -> ClientBuilder:
        for authority in _CERTIFICATE.findall(self.ca.read_bytes()) if self.ca else ():
            builder = builder.add_root_certificate_pem(authority)
        if self.cert:
            builder = builder.identity_pem(b"\n".join(path.read_bytes() for path in (self.cert, self.key) if path))
        return builder


@dataclass
class TokenSlot:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    value: str | None = field(default=None, repr=False)
    renew_at: float = 0


def is_loopback(url: str) -> bool:
    host = httpx.URL(url).host
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@lru_cache(maxsize=512)
def _parsed(url: str) -> tuple[str, str]:
    """The origin, and the whole address."""
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        raise Refused("not a valid address") from None
    return f"{parsed.scheme}://{parsed.netloc.decode()}", str(parsed)


class Transport:
    """Sends single requests to the configured origins. It follows no redirect, unpacks nothing, and never retries.

    httpx parses addresses and encodes forms, but pyreqwest sends: it takes a sixth of the processor time.
    """

    def __init__(
        self, urls: Iterable[str], tls: Tls | None = None, proxy: str | None = None, timeout: float = 30
    ) -> None:
        self._origins = {_parsed(url)[0] for url in urls}
        self.tls = tls or Tls()
        self.proxy = proxy
        self.timeout = timeout
        self.tokens: dict[int, TokenSlot] = {}
        self._clients: dict[bool, Client] = {}

    def allowed(self, url: str) -> str:
        """The address in its normal form. Raises `Refused` if its origin is not one of the connection's."""
        origin, normal = _parsed(url)
        if origin not in self._origins:
            raise Refused(f"{origin} is not in this connection's configuration")
        if not f"{normal}/".startswith((f"{origin}/", f"{origin}?")):
            raise Refused("an address must hold no credentials")
        return normal

    async def send(
        self, method: str, url: str, headers: Mapping[str, str], body: bytes | None, *, repeat_safe: bool
    ) -> tuple[int, Mapping[str, str], bytes]:
        """`url` is one that `allowed` gave."""
        request = (
            (self._clients.get(repeat_safe) or self._new_client(repeat_safe)).request(method, url).headers(headers)
        )
        try:
            async with (request if body is None else request.body_bytes(body)).build_streamed() as response:
                return response.status, response.headers, await _read(response)
        except RequestError as error:
            # The error's class does not tell: a socket that closes after sending is a ConnectError too.
            causes = [cause["message"] for cause in (error.details or {}).get("causes") or ()]
            if _NEVER_SENT in causes:
                raise Unavailable(f"cannot connect to {_parsed(url)[0]}: {causes[-1]}") from None
            if isinstance(error, TimeoutError):
                raise OutcomeUnknown(f"no whole reply within {self.timeout:g} seconds") from None
            raise OutcomeUnknown("the connection broke before the reply came") from None

    def _new_client(self, repeat_safe: bool) -> Client:
        builder = ClientBuilder().http1_only().follow_redirects(False).no_proxy()
        builder = builder.gzip(False).brotli(False).zstd(False).deflate(False)
        builder = builder.timeout(timedelta(seconds=self.timeout))  # for the whole call, so a dripping reply ends too
        builder = builder.connect_timeout(timedelta(seconds=min(self.timeout / 2, 10)))
        # A kept socket may have gone stale, and a call that breaks on one could not be told from a lost reply.
        builder = builder.pool_idle_timeout(_KEEP_SOCKETS) if repeat_safe else builder.pool_max_idle_per_host(0)
        if self.proxy:
            builder = builder.proxy(ProxyBuilder.all(self.proxy))
        self._clients[repeat_safe] = client = self.tls.applied_to(builder).build()
        return client

    async def close(self) -> None:
        while self._clients:
            await self._clients.popitem()[1].close()


async def _read(response: Response) -> bytes:
    length = "0" if response.status == 204 else response.get_header("content-length") or ""
    if length.isdecimal() and int(length) <= MAX_REPLY_BYTES and not response.get_header("transfer-encoding"):
        return bytes(await response.bytes()) if int(length) else b""
    body, reader = bytearray(), response.body_reader
    while (chunk := await reader.read_chunk()) is not None:
        body += chunk
        if len(body) > MAX_REPLY_BYTES:
            raise OutcomeUnknown(f"the reply is larger than {MAX_REPLY_BYTES} bytes")
    return bytes(body)
