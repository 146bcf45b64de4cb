"""Loopback servers for the SDK's tests, and an adapter with no behaviour of its own to call them through."""

import select
import socket
import threading
from collections import deque
from contextlib import contextmanager
from socketserver import BaseRequestHandler, ThreadingTCPServer
from types import SimpleNamespace

from aiohttp import web

from hub.sdk import Adapter, Auth, Manifest, Operation, Settings, Url
from sandbox.faults import Fault
from sandbox.simulator import Simulator, reply

READ = Operation("read", "Read", repeat_safe=True)
WRITE = Operation("write", "Write", repeat_safe=False)


class Vendor(Simulator):
    """Records each request, and answers from `script`, or else with a 200."""

    name = "vendor"

    def __init__(self):
        super().__init__()
        self.requests, self.logins, self.script = [], [], deque()
        self.expires_in, self.revoked, self.wanted_login = 3600, set(), None

    def routes(self):
        return [web.post("/token", self._login), web.route("*", "/api/{rest:.*}", self._answer)]

    def state(self):
        return {}

    def will_answer(self, status, body=b"", **headers):
        self.script.append(web.Response(status=status, body=body, headers=headers))

    def fault(self, kind, path="/api/", **more):
        self.faults.active.append(Fault(kind=kind, path=path, **{"times": 1, **more}))

    async def _login(self, request):
        self.logins.append(SimpleNamespace(headers=request.headers, form=dict(await request.post())))
        if self.wanted_login not in (None, request.headers.get("Authorization")):
            return reply({"error": "invalid_client"}, 401)
        return reply({"access_token": f"token-{len(self.logins)}", "expires_in": self.expires_in})

    async def _answer(self, request):
        self.requests.append(SimpleNamespace(path=request.raw_path, headers=request.headers, body=await request.read()))
        if request.headers.get("Authorization") in self.revoked:
            return reply({}, 401)
        return self.script.popleft() if self.script else reply({"id": f"id-{len(self.requests)}"})


class BareSettings(Settings):
    url: Url
    auth: Auth | None = None


class Bare(Adapter[BareSettings]):
    manifest = Manifest("bare", "Bare", (READ, WRITE))
    settings_class = BareSettings

    def capabilities(self):
        return []


async def send(harness, context, method="GET", url=None, **more):
    settings = harness.adapter.settings
    return await context.http.request(method, url or settings.url.at("api/x"), auth=settings.auth, **more)


def call(harness, operation=READ, **request):
    """One request as one step. Safe and unsafe steps use different sockets."""
    replies = []

    async def action(context):
        replies.append(await send(harness, context, **request))

    harness.work(lambda context: context.step(operation, lambda: action(context))).run()
    return replies[0]


@contextmanager
def closed_port():
    """Bound, so that nobody else has it, but not listening."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextmanager
def proxy_to(port):
    """A proxy that leads only to this loopback port. Yields its address and the heads of the requests that it saw."""
    heads = []

    class Relay(BaseRequestHandler):
        def handle(self):
            head = self.request.recv(65536)
            heads.append(head.decode())
            with socket.create_connection(("127.0.0.1", port)) as upstream:
                if head.startswith(b"CONNECT"):
                    self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                else:
                    upstream.sendall(head)
                peers = {self.request: upstream, upstream: self.request}
                while (ready := select.select(list(peers), [], [], 5)[0]) and (data := ready[0].recv(65536)):
                    peers[ready[0]].sendall(data)

    with ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", heads
        finally:
            server.shutdown()
