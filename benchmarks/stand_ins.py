"""Vendors that answer at once and check nothing, so that they are not what a benchmark measures."""

import asyncio
import json
import re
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


class StandIn:
    """Answers each request by how its path ends."""

    def __init__(self, answers: dict[str, Answer]) -> None:
        self.answers, self.url = {**LOGINS, **answers}, ""

    async def listen(self) -> None:
        self._server = await asyncio.get_running_loop().create_server(lambda: _Socket(self), "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"


class _Socket(asyncio.Protocol):
    def __init__(self, vendor: StandIn) -> None:
        self._answers, self._buffer = vendor.answers, b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        head, gap, body = self._buffer.partition(b"\r\n\r\n")
        length = _LENGTH.search(head)
        if not gap or (length and len(body) < int(length[1])):
            return
        self._buffer, path = b"", head.split(b" ", 2)[1].partition(b"?")[0].decode()
        answer = next((each for ending, each in self._answers.items() if path.endswith(ending)), None)
        status, reply = (200, json.dumps(answer(body)).encode()) if answer else (404, b"{}")
        self._transport.write(b"HTTP/1.1 %d \r\ncontent-length: %d\r\n\r\n%b" % (status, len(reply), reply))
