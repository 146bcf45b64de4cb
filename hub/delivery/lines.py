"""Each process's lines to its vendors."""

from hub.config import Connection
from hub.delivery.context import Line
from hub.runtime.hub import Hub


class Lines:
    """Used from one event loop. A connection that a new configuration has rebuilt gets a new line."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._lines: dict[Connection, Line] = {}

    def to(self, connection: Connection) -> Line:
        if connection not in self._lines:
            self._lines[connection] = Line(self._hub, connection, connection.new_transport())
        return self._lines[connection]

    async def close(self) -> None:
        for line in self._lines.values():
            await line.transport.close()
