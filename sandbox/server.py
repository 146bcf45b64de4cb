"""Serves simulators on one loopback port, each under its name, from a thread of its own."""

import asyncio
import ssl
import threading
from typing import Self

from aiohttp import web

from sandbox.simulator import Simulator


class Sandbox:
    """A context manager. Its controls need no credentials, so it listens on loopback only."""

    def __init__(self, *simulators: Simulator, port: int = 0, tls: ssl.SSLContext | None = None) -> None:
        app = web.Application(client_max_size=256 * 1024 * 1024)
        for simulator in simulators:
            app.add_subapp(f"/{simulator.name}", simulator.application())
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="sandbox", daemon=True)
        self._tls = tls
        self.port = port

    def url(self, name: str) -> str:
        return f"{'https' if self._tls else 'http'}://127.0.0.1:{self.port}/{name}"

    def __enter__(self) -> Self:
        self._loop.run_until_complete(self._listen())
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _close(self) -> None:
        await self._runner.cleanup()
        unfinished = asyncio.all_tasks() - {asyncio.current_task()}
        for task in unfinished:
            task.cancel()
        await asyncio.gather(*unfinished, return_exceptions=True)

    async def _listen(self) -> None:
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port, ssl_context=self._tls, backlog=1024).start()
        self.port = self._runner.addresses[0][1]
