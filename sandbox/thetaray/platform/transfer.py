import json
from typing import Any

from aiohttp import web

from sandbox.simulator import Refusal, reply
from sandbox.thetaray.common import Tokens, read_object


class SettingsTransfer:
    def __init__(self, tokens: Tokens) -> None:
        self.imports: list[dict[str, Any]] = []
        self._tokens = tokens

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/ic-be/configuration/export", self._export),
            web.post("/ic-be/api/configuration/import", self._import),
        ]

    async def _export(self, request: web.Request) -> web.Response:
        self._tokens.check(request)
        body = await read_object(request)
        if body.get("importType") not in ("CREATE", "UPDATE", "UPDATE_AND_CLEANUP"):
            raise Refusal(400, {"error": "importType is not known"})
        return reply({"importType": body["importType"], "queues": [{"id": each} for each in body.get("queues", [])]})

    async def _import(self, request: web.Request) -> web.Response:
        self._tokens.check(request)
        form = await request.post()
        file = form.get("file")
        try:
            settings = json.loads(file.file.read() if isinstance(file, web.FileField) else b"")
            self.imports.append({"settings": settings, "mapping": json.loads(str(form.get("solutionMapping", "{}")))})
        except ValueError:
            raise Refusal(400, {"error": "file and solutionMapping must be JSON"}) from None
        return reply({"status": "OK"})
