"""One connection's sockets, tokens and list of origins, shared by all its work in a process."""

import asyncio
import ipaddress
import ssl
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Self

import aiohttp
import httpx
from httpx_aiohttp import AiohttpTransport
from pydantic import model_validator

from hub.sdk.errors import OutcomeUnknown, Refused, Unavailable
from hub.sdk.settings import FilePath, Settings

MAX_REPLY_BYTES = 64 * 1024 * 1024

_parse_url = lru_cache(maxsize=512)(httpx.URL)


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

    def context(self) -> ssl.SSLContext:
        context = ssl.create_default_context(cafile=self.ca)
        if self.cert:
            context.load_cert_chain(self.cert, self.key)
        return context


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


def _origin(url: httpx.URL) -> tuple[str, bytes, int | None]:
    return url.scheme, url.raw_host, url.port


class Transport:
    """Sends single requests to the configured origins. It follows no redirect and never retries."""

    def __init__(
        self, urls: Iterable[str], tls: Tls | None = None, proxy: str | None = None, timeout: float = 30
    ) -> None:
        self._origins = {_origin(httpx.URL(url)) for url in urls}
        self.tls = tls or Tls()
        self.proxy = proxy
        self.timeout = timeout
        self.tokens: dict[int, TokenSlot] = {}
        self._timeouts = {"timeout": {"connect": min(timeout / 2, 10)}}

    @cached_property
    def _ssl(self) -> ssl.SSLContext:
        return self.tls.context()

    @cached_property
    def _pooled(self) -> httpx.AsyncBaseTransport:
        limits = httpx.Limits(max_connections=None, keepalive_expiry=4)
        return AiohttpTransport(verify=self._ssl, limits=limits, proxy=httpx.Proxy(self.proxy) if self.proxy else None)

    @cached_property
    def _single_use(self) -> httpx.AsyncBaseTransport:
        """For calls that are not safe to repeat.

        The fast transport repeats a GET whose socket closes, and reports a socket that closed after sending as a
        failure to connect. This one does neither, and a new socket cannot be a stale one that fails for no reason.
        """
        limits = httpx.Limits(max_connections=None, max_keepalive_connections=0)
        return httpx.AsyncHTTPTransport(verify=self._ssl, limits=limits, proxy=self.proxy)

    def allowed(self, url: str) -> httpx.URL:
        try:
            parsed = _parse_url(url)
        except httpx.InvalidURL:
            raise Refused("not a valid address") from None
        if _origin(parsed) not in self._origins:
            raise Refused(f"{parsed.scheme}://{parsed.netloc.decode()} is not in this connection's configuration")
        if parsed.userinfo:
            raise Refused("an address must hold no credentials")
        return parsed

    async def send(self, request: httpx.Request, *, repeat_safe: bool) -> tuple[httpx.Response, bytes]:
        request.extensions = self._timeouts
        transport = self._pooled if repeat_safe else self._single_use
        try:
            async with asyncio.timeout(self.timeout):  # for the whole call, so that a dripping reply ends too
                response = await transport.handle_async_request(request)
                try:
                    return response, await _read(response)
                finally:
                    await response.aclose()
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            if repeat_safe and isinstance(error.__cause__, aiohttp.ServerDisconnectedError):
                raise OutcomeUnknown("the connection closed before the reply came") from None
            raise Unavailable(f"cannot connect to {request.url.netloc.decode()}: {error}") from None
        except TimeoutError:
            raise OutcomeUnknown(f"no whole reply within {self.timeout:g} seconds") from None
        except (httpx.TransportError, aiohttp.ClientError, OSError) as error:
            raise OutcomeUnknown(f"the connection broke before the reply came ({type(error).__name__})") from None

    async def close(self) -> None:
        for name in ("_pooled", "_single_use"):
            if name in self.__dict__:
                await self.__dict__.pop(name).aclose()


async def _read(response: httpx.Response) -> bytes:
    body = bytearray()
    assert isinstance(response.stream, httpx.AsyncByteStream)
    async for chunk in response.stream:
        body += chunk
        if len(body) > MAX_REPLY_BYTES:
            raise OutcomeUnknown(f"the reply is larger than {MAX_REPLY_BYTES} bytes")
    return bytes(body)
