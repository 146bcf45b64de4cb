"""Running an adapter with no vendor, no database and no secrets, to see what it would send."""

from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import quote

from hub.domain import parse_json
from hub.sdk.adapter import Adapter
from hub.sdk.context import Context
from hub.sdk.http import Credentials, Http, Reply
from hub.sdk.settings import HIDDEN, Secret, Url, find_in
from hub.sdk.testing import Harness, Work, _MemoryContext
from hub.sdk.transport import Transport

_MOST_REQUESTS = 50


class Request(NamedTuple):
    method: str
    url: str
    headers: Mapping[str, str]
    body: Any


class NeedsReply(BaseException):
    """No error of the adapter's, which must not handle it."""


class _Recorder(Transport):
    def __init__(self, urls: Iterable[str], replies: Iterable[bytes]) -> None:
        super().__init__(urls)
        self.requests: list[Request] = []
        self.replies, self.has_made_one_up = deque(replies), False

    def note(self, method: str, url: str, headers: Mapping[str, str], body: bytes | None) -> None:
        content = body.decode(errors="replace") if body else None
        with suppress(ValueError):
            content = parse_json(body or b"")
        self.requests.append(Request(method, url.replace(quote(HIDDEN), HIDDEN), headers, content))

    async def send(
        self, method: str, url: str, headers: Mapping[str, str], body: bytes | None, *, repeat_safe: bool
    ) -> tuple[int, Mapping[str, str], bytes]:
        """Past the given replies, each request gets an empty one, so that a chain goes as far as it can."""
        self.note(method, url, headers, body)
        if len(self.requests) == _MOST_REQUESTS:
            raise NeedsReply
        self.has_made_one_up = not self.replies
        return 200, {}, self.replies.popleft() if self.replies else b"{}"


class _WithoutLogin(Http):
    async def request(self, method: str, url: str, *, auth: Credentials | None = None, **more: Any) -> Reply:
        if auth and getattr(auth, "type", None) != "mtls":
            more["headers"] = {**(more.get("headers") or {}), getattr(auth, "header", "authorization"): HIDDEN}
        return await super().request(method, url, **more)


class _TrialContext(_MemoryContext):
    @property
    def http(self) -> Http:
        return _WithoutLogin(self._transport, self._gate)

    async def begin_call(self, verb: str, address: str, content: bytes | None = None) -> None:
        assert isinstance(self._transport, _Recorder)
        self._transport.note(verb, address, {}, content)
        self._transport.has_made_one_up = True
        raise NeedsReply


class Trial(Harness):
    """The adapter's secrets are hidden for good, so it must be one that was built for this alone."""

    def __init__(self, adapter: Adapter[Any], replies: Iterable[bytes]) -> None:
        for _, secret in find_in(adapter.settings, Secret):
            secret._hide()
        super().__init__(type(adapter), adapter.settings, site=adapter.site)
        self.transport = self.recorder = _Recorder((url for _, url in find_in(adapter.settings, Url)), replies)

    def _context_for(self, work: Work) -> Context:
        return _TrialContext(work, self)
