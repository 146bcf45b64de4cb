"""Private lists: one for each profile, replaced whole, and loaded in the background."""

import csv
import io
from typing import Any

from aiohttp import web

from sandbox.simulator import Refusal, reply
from sandbox.thetaray.common import Tokens, control
from sandbox.thetaray.screening.validation import PROFILES, require


class PrivateLists:
    def __init__(self, tokens: Tokens) -> None:
        self.names: dict[str, set[str]] = {}
        """By profile."""
        self.tasks: dict[str, dict[str, Any]] = {}
        self._tokens = tokens

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/screening/config/private-list/upload", self._upload),
            web.get("/screening/config/private-list/upload-status/{task}", self._status),
            control("screening/private-list", self.finish),
        ]

    def finish(self, task_id: str, status: str = "completed") -> None:
        task = self.tasks[task_id]
        task["status"] = status
        if status == "completed":
            self.names[task["profile"]] = task["names"]

    async def _upload(self, request: web.Request) -> web.Response:
        self._tokens.check(request)
        profile, file = request.query.get("profile", PROFILES[0]), (await request.post()).get("upload_file")
        require(profile in PROFILES, f"Invalid input. No screening profile {profile}")
        text = file.file.read().decode(errors="replace") if isinstance(file, web.FileField) else ""
        rows = csv.DictReader(io.StringIO(text))
        require("fullName" in (rows.fieldnames or ()), "Invalid input. The header has no fullName")
        task_id, names = f"TSK-{len(self.tasks) + 1}", {(row["fullName"] or "").lower() for row in rows}
        self.tasks[task_id] = {"status": "in progress", "profile": profile, "names": names}
        return reply({"result": {"message": "Uploaded", "taskId": task_id}})

    async def _status(self, request: web.Request) -> web.Response:
        self._tokens.check(request)
        task_id = request.match_info["task"]
        if task_id not in self.tasks:
            raise Refusal(400, {"result": {"errors": "No such task"}})
        task = {"taskID": task_id, "type": "indexing", "status": self.tasks[task_id]["status"]}
        return reply({"result": {"response": task}})
