"""Each process's lines to its vendors."""

import asyncio
import weakref

from hub.config import Connection
from hub.delivery.context import Line
from hub.runtime.hub import Hub
from hub.sdk.transport import Transport


class Lines:
    """Used from one event loop. A connection that a new configuration has rebuilt gets a new line."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._lines: dict[str, Line] = {}
        self._retired: set[Transport] = set()

    def to(self, connection: Connection) -> Line:
        line = self._lines.get(connection.name)
        if line is None or line.connection is not connection:
            if line:
                self._retire(line)
            line = self._lines[connection.name] = Line(self._hub, connection, connection.new_transport())
        return line

    async def close(self) -> None:
        retired, self._retired = self._retired, set()
        for transport in (*retired, *(line.transport for line in self._lines.values())):
            await transport.close()

    def _retire(self, line: Line) -> None:
        """Its sockets close once no work refers to it any more: a call that is cut short would be left in doubt."""
        self._retired.add(line.transport)
        weakref.finalize(line, self._close_soon, line.transport, asyncio.get_running_loop())

    def _close_soon(self, transport: Transport, loop: asyncio.AbstractEventLoop) -> None:
        if transport in self._retired:
            self._retired.discard(transport)
            asyncio.run_coroutine_threadsafe(transport.close(), loop)
