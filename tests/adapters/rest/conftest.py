import json
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from aiohttp import web

from adapters.rest import Rest
from hub.sdk.testing import Harness
from sandbox.server import Sandbox
from sandbox.simulator import Simulator, reply


class System(Simulator):
    """Records each request, and answers with `answer(request)`: a body, or a whole response."""

    name = "system"

    def __init__(self):
        super().__init__()
        self.requests, self.answer = [], lambda request: {}

    def routes(self):
        return [web.route("*", r"/api/{rest:[\s\S]*}", self._answer)]

    def state(self):
        return {}

    async def _answer(self, request):
        body = await request.read()
        path = request.raw_path.partition("?")[0].removeprefix("/system/api")
        seen = SimpleNamespace(
            method=request.method, path=path, query=request.query, headers=request.headers, body=body
        )
        seen.json = json.loads(body) if request.content_type == "application/json" else None
        self.requests.append(seen)
        answer = self.answer(seen)
        return answer if isinstance(answer, web.Response) else reply(answer)


@pytest.fixture
def system():
    with Sandbox(simulator := System()) as sandbox:
        simulator.url = sandbox.url("system") + "/api"
        yield simulator


@pytest.fixture
def connect(system):
    with ExitStack() as stack:
        yield lambda **tables: stack.enter_context(Harness(Rest, {"url": system.url, **tables}))
