"""The change log of alerts, read through GraphQL: the only word of six-digit ids and of closures inside ThetaRay."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

from adapters.thetaray.investigation.alerts import known_alert_id
from adapters.thetaray.layout import dig
from adapters.thetaray.settings import GraphQl, ThetaRaySettings
from adapters.thetaray.wire import Key, activity_alert_id, as_list, moment, plain_text
from hub.domain import Verdict, parse_json
from hub.sdk import AlertLink, AlertVerdict, Context, Item, Refused, Site, Wire, read_each

CHANNEL = "alert_tables"
PAGE = 500

_TABLE = re.compile(r"[A-Za-z0-9_]+")
_CHANGES = """query Changes($after: String!, $limit: Int!, $offset: Int!) {{
  {table}(where: {{{column}: {{_gt: $after}}}}, order_by: [{{{column}: asc}}, {{id: asc}}], limit: $limit,
    offset: $offset) {{ id assignee stateid resolutioncode isclosed triggers note {column} }}
}}"""


class _Row(Wire):
    id: Key
    isclosed: bool | None = None
    resolutioncode: str | None = None
    assignee: str | None = None
    triggers: Any = None
    note: Any = None


async def discover(graphql: GraphQl, context: Context) -> list[str]:
    table = f"{graphql.instance}_monitoring_table"
    rows = await _query(graphql, context, table, f"query Tables {{ {table} {{ alert_table_name }} }}", {})
    names = [dig(row, "alert_table_name") for row in rows]
    if not all(isinstance(name, str) and _TABLE.fullmatch(name) for name in names):
        raise Refused("monitoring_table holds a name that is not a table's")
    return list(dict.fromkeys(names))


async def poll(graphql: GraphQl, context: Context) -> None:
    for table in graphql.tables or await discover(graphql, context):
        await _poll_table(graphql, context, f"{graphql.instance}_{table}")


async def _poll_table(graphql: GraphQl, context: Context, table: str) -> None:
    """The mark is text in an unstated format, so the overlap for late commits is one whole poll, not a time."""
    key, column = f"alert_tables/{table}", graphql.changed_column
    after, latest = await context.recall(key) or ("", "")
    newest, query = latest, _CHANGES.format(table=table, column=column)
    for offset in count(0, PAGE):
        rows = await _query(graphql, context, table, query, {"after": after, "limit": PAGE, "offset": offset})
        if rows:
            context.submit(CHANNEL, rows)
            await context.commit()
            newest = max(newest, str(dig(rows[-1], column) or ""))
        if len(rows) < PAGE:
            break
    context.remember(key, (latest, newest))


async def _query(graphql: GraphQl, context: Context, table: str, query: str, variables: object) -> list[Any]:
    body = {"query": query, "variables": variables}
    answer = (await context.http.request("POST", graphql.url, auth=graphql.auth, json=body)).json()
    rows = dig(answer, f"data.{table}")
    if dig(answer, "errors") or not isinstance(rows, list):  # GraphQL reports failure inside a 200
        raise Refused(f"GraphQL gave no rows of {table}: {dig(answer, 'errors.0.message')}")
    return rows


@dataclass(frozen=True)
class RowReader:
    graphql: GraphQl
    settings: ThetaRaySettings
    site: Site

    def read(self, message: Any) -> Iterator[Item]:
        return read_each(as_list(message) or [message], self._read_row, "row")

    def _read_row(self, part: Any) -> Iterator[Item]:
        """ThetaRay merges triggers into one alert, so one closure can decide several of the hub's."""
        row = _Row.model_validate(part)
        triggers = as_list(parse_json(row.triggers) if isinstance(row.triggers, str) else row.triggers)
        alerts = list(dict.fromkeys(filter(None, map(self._alert_id, triggers))))
        if not alerts:
            raise ValueError("no trigger has an activity and a risk at graphql.activity_paths and graphql.risk_paths")
        for alert in alerts:
            yield AlertLink(alert=alert, external_id=row.id.zfill(6))
            if row.isclosed:
                yield AlertVerdict(alert=alert, verdict=self._verdict(row, dig(part, self.graphql.changed_column)))

    def _alert_id(self, trigger: Any) -> str | None:
        for part in (trigger, dig(trigger, "alertRequest")):
            if held := known_alert_id(self.settings, dig(part, "evaluationFlowId"), dig(part, "primaryKeySet")):
                return held
        activity, risk = (
            next((str(found) for path in paths if (found := dig(trigger, path))), None)
            for paths in (self.graphql.activity_paths, self.graphql.risk_paths)
        )
        return activity_alert_id(activity, risk) if activity and risk else None

    def _verdict(self, row: _Row, changed: object) -> Verdict:
        notes = [note.get("note") if isinstance(note, dict) else note for note in as_list(row.note)]
        return Verdict(
            outcome=self.settings.outcome_of(row.resolutioncode),
            code=row.resolutioncode,
            note=plain_text(notes[-1]) if notes and isinstance(notes[-1], str) else None,
            decided_by=row.assignee,
            decided_at=moment(str(changed), self.site),
        )
