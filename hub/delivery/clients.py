"""Each process's clients for its vendors."""

import asyncio
import weakref

from hub.config import Connection
from hub.delivery.context import VendorClient
from hub.runtime.hub import Hub
from hub.sdk.transport import Transport


class VendorClients:
    """Used from one event loop. A connection that a new configuration has rebuilt gets a new client."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._clients: dict[str, VendorClient] = {}
        self._retired: set[Transport] = set()

    def to(self, connection: Connection) -> VendorClient:
        client = self._clients.get(connection.name)
        if client is None or client.connection is not connection:
            if client:
                self._retire(client)
            client = self._clients[connection.name] = VendorClient(self._hub, connection, connection.new_transport())
        return client

    async def close(self) -> None:
        retired, self._retired = self._retired, set()
        for transport in (*retired, *(client.transport for client in self._clients.values())):
            await transport.close()

    def _retire(self, client: VendorClient) -> None:
        """Its sockets close once no work refers to it any more: a call that is cut short would be left in doubt."""
        self._retired.add(client.transport)
        weakref.finalize(client, self._close_soon, client.transport, asyncio.get_running_loop())

    def _close_soon(self, transport: Transport, loop: asyncio.AbstractEventLoop) -> None:
        if transport in self._retired:
            self._retired.discard(transport)
            asyncio.run_coroutine_threadsafe(transport.close(), loop)
