"""Vendors that answer at once and check nothing, so that they are not what a benchmark measures."""

import asyncio
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import cast

_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)
_TOKEN = {"token": "stand-in", "expirationInMinutes": 600}

Answer = Callable[[bytes], object]
"""From a request's body to its reply's."""


def always(reply: object) -> Answer:
    return lambda body: reply


LOGINS: dict[str, Answer] = {
    "/security/accessToken": always(_TOKEN),
    "/security/login": always({"result": "stand-in", "status": "OK"}),
}


class Server(ABC):
    url = ""

    async def listen(self) -> None:
        self._server = await asyncio.get_running_loop().create_server(lambda: _Socket(self), "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"

    @abstractmethod
    def take(self, path: bytes, body: bytes, reply: Callable[[bytes], None]) -> None: ...


class StandIn(Server):
    """Answers each request by how its path ends."""

    def __init__(self, answers: dict[str, Answer]) -> None:
        self._answers = {ending.encode(): answer for ending, answer in {**LOGINS, **answers}.items()}

    def take(self, path: bytes, body: bytes, reply: Callable[[bytes], None]) -> None:
        answer = next((each for ending, each in self._answers.items() if path.endswith(ending)), None)
        status, content = (200, json.dumps(answer(body)).encode()) if answer else (404, b"{}")
        reply(b"HTTP/1.1 %d \r\ncontent-length: %d\r\n\r\n%b" % (status, len(content), content))


class _Socket(asyncio.Protocol):
    def __init__(self, server: Server) -> None:
        self._server, self._buffer = server, b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        head, gap, body = self._buffer.partition(b"\r\n\r\n")
        length = _LENGTH.search(head)
        if gap and not (length and len(body) < int(length[1])):
            self._buffer = b""
            self._server.take(head.split(b" ", 2)[1].partition(b"?")[0], body, self._reply)

    def _reply(self, content: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(content)
