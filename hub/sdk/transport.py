"""One connection's sockets, tokens and list of origins, shared by all its work in a process."""

import asyncio
import ipaddress
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from dataclasses import dataclass, field
from datetime import timedelta
from functools import lru_cache
from typing import TypeVar, cast

import httpx
from pyreqwest.client import Client, ClientBuilder
from pyreqwest.exceptions import BuilderError, RequestError
from pyreqwest.proxy import ProxyBuilder
from pyreqwest.response import Response

from hub.sdk.errors import OutcomeUnknown, Refused, Unavailable
from hub.sdk.tls import Tls

T = TypeVar("T")

MAX_REPLY_BYTES = 64 * 1024 * 1024

_NEVER_SENT = "client error (Connect)"
# Under TLS 1.3 a server judges the client's certificate only after the request is on its way, and reads none of it.
_CERTIFICATE_REFUSED = re.compile(r"received fatal alert: (\w*Certificate\w*|UnknownCA|AccessDenied|HandshakeFailure)")
_KEEP_SOCKETS = timedelta(seconds=4)  # less than the five after which many servers close them


@dataclass
class TokenSlot:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    value: str | None = field(default=None, repr=False)
    renew_at: float = 0
    login_form: int = 0
    """Which of several ways to log in has worked last."""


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
        self._shared: dict[str, object] = {}
        self._opened, self._opening = AsyncExitStack(), asyncio.Lock()
        self._doubted = {origin for origin in self._origins if proxy and origin.startswith("http:")}
        """Where a refused client certificate or proxy's login can look like a connection that broke off."""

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
        if self._doubted and not repeat_safe and _parsed(url)[0] in self._doubted:
            await self._try_handshake(_parsed(url)[0])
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
                hint = "; the proxy refuses it, so check proxy_auth" if "tunnel error" in causes[-1] else ""
                raise Unavailable(f"cannot connect to {_parsed(url)[0]}: {causes[-1]}{hint}") from None
            if refusal := _CERTIFICATE_REFUSED.search(" ".join(causes)):
                raise Unavailable(f"{_parsed(url)[0]} refuses the client certificate: {refusal[1]}") from None
            if isinstance(error, TimeoutError):
                raise OutcomeUnknown(f"no whole reply within {self.timeout:g} seconds") from None
            if self.tls.has_identity or self.proxy:
                self._doubted.add(_parsed(url)[0])
            raise OutcomeUnknown("the connection broke before the reply came") from None

    async def _try_handshake(self, origin: str) -> None:
        """With a request that does nothing, so that no further call which is unsafe to repeat is left in doubt."""
        try:
            status, headers, _ = await self.send("HEAD", f"{origin}/", {}, None, repeat_safe=True)
        except OutcomeUnknown:
            raise Unavailable(f"{origin} breaks connections off, and may be refusing the client certificate") from None
        if status == 407 or (self.proxy and status == 401 and "proxy" in headers.get("www-authenticate", "").lower()):
            raise Unavailable("the proxy refuses the login: check proxy_auth")
        self._doubted.discard(origin)

    def _new_client(self, repeat_safe: bool) -> Client:
        builder = ClientBuilder().http1_only().follow_redirects(False).no_proxy()
        builder = builder.gzip(False).brotli(False).zstd(False).deflate(False)
        builder = builder.timeout(timedelta(seconds=self.timeout))  # for the whole call, so a dripping reply ends too
        builder = builder.connect_timeout(timedelta(seconds=min(self.timeout / 2, 10)))
        # A kept socket may have gone stale, and a call that breaks on one could not be told from a lost reply.
        builder = builder.pool_idle_timeout(_KEEP_SOCKETS) if repeat_safe else builder.pool_max_idle_per_host(0)
        if self.proxy:
            builder = builder.proxy(ProxyBuilder.all(self.proxy))
        try:
            self._clients[repeat_safe] = client = self.tls.applied_to(builder).build()
        except (ValueError, BuilderError):  # the work must still be there when the files are mended
            raise Unavailable("the certificates in tls cannot be used: `amlhub check` says why") from None
        return client

    async def shared(self, name: str, opener: Callable[[], AbstractAsyncContextManager[T]]) -> T:
        if name not in self._shared:
            async with self._opening:
                if name not in self._shared:
                    self._shared[name] = await self._opened.enter_async_context(opener())
        return cast(T, self._shared[name])

    async def close(self) -> None:
        self._shared.clear()
        await self._opened.aclose()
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
