from datetime import UTC, datetime
from typing import Any

from aiohttp import web

from sandbox.simulator import Refusal, reply
from sandbox.thetaray.common import AIRFLOW_PASSWORD, USERNAME, basic, control, read_object

DAG = "analysis"
_RUNS = f"/api/v1/dags/{DAG}/dagRuns"


class Airflow:
    def __init__(self) -> None:
        self.runs: dict[str, dict[str, Any]] = {}
        self._dates: set[str] = set()

    def routes(self) -> list[web.RouteDef]:
        return [web.post(_RUNS, self._trigger), web.get(_RUNS + "/{id}", self._get), control("dag-runs", self.finish)]

    def finish(self, dag_run_id: str, state: str = "success") -> None:
        self.runs[dag_run_id]["state"] = state

    async def _trigger(self, request: web.Request) -> web.Response:
        _authenticate(request)
        body = await read_object(request)
        date = body.get("execution_date") or datetime.now(UTC).isoformat()
        run_id = body.get("dag_run_id") or f"manual__{date}"
        if run_id in self.runs or date in self._dates:
            raise Refusal(409, {"title": "ALREADY_EXISTS"})
        self._dates.add(date)
        run = {"dag_id": DAG, "dag_run_id": run_id, "execution_date": date, "conf": body.get("conf", {})}
        self.runs[run_id] = run | {"state": "queued"}
        return reply(self.runs[run_id])

    async def _get(self, request: web.Request) -> web.Response:
        _authenticate(request)
        if request.match_info["id"] not in self.runs:
            raise Refusal(404, {"title": "DAGRun not found"})
        return reply(self.runs[request.match_info["id"]])


def _authenticate(request: web.Request) -> None:
    if request.headers.get("Authorization") != basic(USERNAME, AIRFLOW_PASSWORD):
        raise Refusal(401, {"title": "Unauthorized"})
