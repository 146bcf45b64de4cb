"""The HTTP port: the adapter says what to send, and gets a reply or one of the SDK's errors."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Any, Protocol, TypeVar
from urllib.parse import quote, quote_plus

import httpx
from pydantic import BaseModel

from hub.domain import describe, dump_json, parse_json
from hub.sdk.errors import AdapterError, OutcomeUnknown, Refused, Throttled, Unavailable
from hub.sdk.exchanges import Exchange
from hub.sdk.requests import texts_of
from hub.sdk.transport import Transport

M = TypeVar("M", bound=BaseModel)

_LONGEST_RETRY_AFTER = 24 * 3600
# Replies are not decompressed, so that a small one cannot unpack into a huge one.
_BASE_HEADERS = {"user-agent": "aml-hub", "accept": "application/json", "accept-encoding": "identity"}


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes

    def json(self) -> Any:
        """A reply that cannot be read leaves the outcome unknown: the vendor may well have done the work."""
        try:
            return parse_json(self.body)
        except ValueError as error:
            raise OutcomeUnknown(f"HTTP {self.status}, but the reply is {error}") from None

    def parse(self, model: type[M]) -> M:
        try:
            return model.model_validate(self.json())
        except ValueError as error:
            raise OutcomeUnknown(f"HTTP {self.status}, but the reply is not as expected: {describe(error)}") from None

    @property
    def text(self) -> str:
        return self.body.decode(errors="replace")

    def error(self) -> AdapterError:
        """What this status means where the vendor gives it no meaning of its own."""
        message = f"HTTP {self.status}: {' '.join(self.text[:600].split())}".rstrip(": ")
        if self.status == 429:
            return Throttled(message, self._retry_after())
        if self.status in (401, 407, 408, 425, 503):  # credentials get mended; the work must still be there then
            return Unavailable(message, self._retry_after())
        if self.status >= 500:
            return OutcomeUnknown(message)
        if 300 <= self.status < 400:
            return Refused(f"HTTP {self.status}: the hub follows no redirect", self.status)
        return Refused(message, self.status)

    def _retry_after(self) -> float | None:
        text = self.headers.get("retry-after", "")
        try:
            seconds = float(text)
        except ValueError:
            try:
                at = parsedate_to_datetime(text)
                seconds = at.replace(tzinfo=at.tzinfo or UTC).timestamp() - time.time()
            except (ValueError, OverflowError):
                return None
        return None if math.isnan(seconds) else min(max(seconds, 0), _LONGEST_RETRY_AFTER)


class Credentials(Protocol):
    async def headers(self, http: "Http") -> Mapping[str, str]: ...

    def discard(self, http: "Http", sent: Mapping[str, str], status: int) -> bool:
        """Drop a token that this status refuses. Returns whether a second try could go better."""


class Signing(ABC):
    """Credentials that cover the request itself."""

    @abstractmethod
    def sign(self, method: str, url: str, headers: Mapping[str, str], body: bytes) -> Mapping[str, str]: ...


Gate = Callable[[bool], Awaitable[bool]]
"""Awaited just before each request, with whether it is a login. Returns whether the request is safe to repeat."""


class Http:
    def __init__(
        self,
        transport: Transport,
        gate: Gate,
        *,
        for_login: bool = False,
        sent: list[str] | None = None,
        exchanges: list[Exchange] | None = None,
    ) -> None:
        self._sent, self._exchanges = sent, exchanges
        self.transport = transport
        self._gate = gate
        self._for_login = for_login

    async def request(
        self,
        method: str,
        url: str,
        *,
        auth: Credentials | None = None,
        params: Mapping[str, str | int | bool | None] | None = None,
        headers: Mapping[str, str] | None = None,
        json: object = None,
        content: bytes | None = None,
        form: Mapping[str, str] | None = None,
        files: Mapping[str, tuple[str, bytes, str]] | None = None,
        accept: Container[int] = (),
    ) -> Reply:
        """Returns a 2xx reply, or one whose status is in `accept`; any other raises `Reply.error()`.

        Parameters that are None are left out. A refused token is renewed, and the request sent again, once.
        """
        target = self.transport.allowed(url)
        if params:
            target = _with_query(target, {name: value for name, value in params.items() if value is not None})
        own = dict(_BASE_HEADERS)
        if json is not None:
            content, own["content-type"] = dump_json(json), "application/json"
        elif form or files:
            encoded = httpx.Request(method, target, data=form, files=files)
            content, own["content-type"] = encoded.read(), encoded.headers["content-type"]
        if headers:
            own.update((name.lower(), value) for name, value in headers.items())
        if self._sent is not None:
            self._sent += texts_of(target, own, content or b"")
        for last_try in (False, True):
            proof = await auth.headers(self._login_port()) if auth else {}
            sent = _checked(own, proof)
            repeat_safe = await self._gate(self._for_login)
            if isinstance(auth, Signing):  # after any wait at the gate, since a signature holds the time
                sent.update(auth.sign(method, target, own, content or b""))
            noted = Exchange(method, target, own, content, self._for_login)
            if self._exchanges is not None:
                self._exchanges.append(noted)
            reply = Reply(*await self.transport.send(method, target, sent, content, repeat_safe=repeat_safe))
            if reply.status >= 300:
                reply = _without(proof, reply)
            noted.status, noted.reply = reply.status, reply.body
            if not (auth and auth.discard(self, proof, reply.status)) or last_try:
                break
        if 200 <= reply.status < 300 or reply.status in accept:
            return reply
        raise reply.error()

    def _login_port(self) -> "Http":
        return Http(self.transport, self._gate, for_login=True, exchanges=self._exchanges)


def spellings_of(secret: str) -> list[str]:
    """As it is, and as an address or JSON would have it."""
    return [secret, quote(secret, safe=""), quote(secret), quote_plus(secret), secret.replace("/", "\\/")]


def spellings_of_all(secrets: Iterable[str]) -> list[str]:
    """The longest first, since one may hold another. One too short to be told from other text is left out."""
    spellings = {spelling for secret in secrets if len(secret) >= 4 for spelling in spellings_of(secret)}
    return sorted(spellings, key=len, reverse=True)


def _without(proof: Mapping[str, str], reply: Reply) -> Reply:
    """Vendors quote requests in their errors, credentials and all."""
    body = reply.body
    for value in proof.values():
        if len(secret := value.rpartition(" ")[2]) >= 8:
            for spelling in spellings_of(secret):
                body = body.replace(spelling.encode(), b"[secret]")
    return Reply(reply.status, reply.headers, body)


def _with_query(url: str, params: Mapping[str, str | int | bool]) -> str:
    if "?" in url or "#" in url or not params:
        return str(httpx.URL(url).copy_merge_params(params))
    return f"{url}?{httpx.QueryParams(params)}"  # which spares parsing the address twice more


def _checked(own: Mapping[str, str], proof: Mapping[str, str]) -> dict[str, str]:
    headers = {**own, **{name.lower(): value for name, value in proof.items()}}
    for name, value in headers.items():
        if not (value.isascii() and value.isprintable()):
            raise Refused(f"the header {name} can hold only printable ASCII")
    return headers
