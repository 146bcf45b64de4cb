"""Just enough of Hasura to serve the two alert tables: their columns, `_gt` on the change date, and paging."""

import re
from bisect import bisect_right
from typing import Any

from aiohttp import web

from sandbox.simulator import Refusal, reply
from sandbox.thetaray.common import GRAPHQL_SECRET, read_object
from sandbox.thetaray.investigation.center import InvestigationCenter

INSTANCE = "apps_sandbox"
_ALERTS = "tr_alert_table_1700000000001"
_QUERY = re.compile(r"query[^{]*\{\s*(\w+)\s*(?:\((.*)\))?\s*\{([\w\s]+)\}\s*\}\s*", re.DOTALL)
_COLUMNS = {"id", "assignee", "stateid", "resolutioncode", "isclosed", "triggers", "note", "updatedate"}


def _error(text: str) -> Refusal:
    return Refusal(200, {"errors": [{"message": text}]})


class AlertTables:
    def __init__(self, center: InvestigationCenter) -> None:
        self._center = center

    def routes(self) -> list[web.RouteDef]:
        return [web.post("/v1/graphql", self._query)]

    async def _query(self, request: web.Request) -> web.Response:
        if request.headers.get("x-hasura-admin-secret") != GRAPHQL_SECRET:
            raise _error("access denied")
        body = await read_object(request)
        query = _QUERY.fullmatch(str(body.get("query")))
        if query is None:
            raise _error("not a valid graphql query")
        table, columns = query[1], query[3].split()
        if table == f"{INSTANCE}_monitoring_table" and columns == ["alert_table_name"]:
            return reply({"data": {table: [{"alert_table_name": _ALERTS}]}})
        if table != f"{INSTANCE}_{_ALERTS}" or not set(columns) <= _COLUMNS:
            raise _error("field not found")
        rows = self._page(body.get("variables") or {})
        return reply({"data": {table: [{name: row[name] for name in columns} for row in rows]}})

    def _page(self, variables: dict[str, Any]) -> list[dict[str, Any]]:
        changes = self._center.changes
        start = bisect_right(changes, variables.get("after", ""), key=lambda row: row["updatedate"])
        start += variables.get("offset", 0)
        return changes[start : start + variables.get("limit", len(changes))]
