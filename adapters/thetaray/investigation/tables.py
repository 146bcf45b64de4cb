"""The change log of alerts, read through GraphQL: the only word of six-digit ids and of closures inside ThetaRay."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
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
    offset: $offset) {{ id stateid resolutioncode isclosed triggers note {column} }}
}}"""


class _Row(Wire):
    id: Key
    isclosed: bool | None = None
    resolutioncode: str | None = None
    triggers: Any = None
    note: Any = None
    was_open: bool = False
    """The poll's own addition: the alert's row before this one was open, so this row is the closure itself."""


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
    closures = _Closures(context, f"open_alerts/{table}/", column)
    for offset in count(0, PAGE):
        rows = await _query(graphql, context, table, query, {"after": after, "limit": PAGE, "offset": offset})
        if rows:
            context.submit(CHANNEL, [await closures.marked(row) for row in rows])
            await context.commit()
            newest = max(newest, str(dig(rows[-1], column) or ""))
        if len(rows) < PAGE:
            break
    context.remember(key, (latest, newest))


class _Closures:
    """No column says when an alert was closed. A note or a new assignee adds a closed row too, with a later date."""

    def __init__(self, context: Context, prefix: str, column: str) -> None:
        self._context, self._prefix, self._column = context, prefix, column
        self._open_at: dict[str, str] | None = None

    async def marked(self, row: Any) -> Any:
        if not isinstance(row, dict):
            return row
        if self._open_at is None:
            self._open_at = await self._context.recall_all(self._prefix)
        key, changed = f"{self._prefix}{row.get('id')}", str(row.get(self._column) or "")
        if not row.get("isclosed"):
            self._open_at[key] = max(changed, self._open_at.get(key, ""))
            self._context.remember(key, self._open_at[key])
        elif self._open_at.get(key, changed) < changed:  # the overlap may bring a row from before a reopening
            del self._open_at[key]
            self._context.remember(key, None)
            return row | {"was_open": True}
        return row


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
        return read_each(as_list(message) or [message], partial(self._read_row, {}), "row")

    def _read_row(self, closed_as: dict[str, str | None], part: Any) -> Iterator[Item]:
        """ThetaRay merges triggers into one alert, so one closure can decide several of the hub's."""
        row = _Row.model_validate(part)
        triggers = as_list(parse_json(row.triggers) if isinstance(row.triggers, str) else row.triggers)
        alerts = list(dict.fromkeys(filter(None, map(self._alert_id, triggers))))
        if not alerts:
            raise ValueError("no trigger has an activity and a risk at graphql.activity_paths and graphql.risk_paths")
        for alert in alerts:
            yield AlertLink(alert=alert, external_id=row.id.zfill(6))
            if not row.isclosed:
                closed_as.pop(alert, None)
            elif row.was_open or (alert, row.resolutioncode) not in closed_as.items():
                closed_as[alert] = row.resolutioncode
                yield self._closure(alert, row, moment(str(dig(part, self.graphql.changed_column)), self.site))

    def _alert_id(self, trigger: Any) -> str | None:
        for part in (trigger, dig(trigger, "alertRequest")):
            if held := known_alert_id(self.settings, dig(part, "evaluationFlowId"), dig(part, "primaryKeySet")):
                return held
        activity, risk = (
            next((str(found) for path in paths if (found := dig(trigger, path))), None)
            for paths in (self.graphql.activity_paths, self.graphql.risk_paths)
        )
        return activity_alert_id(activity, risk) if activity and risk else None

    def _closure(self, alert: str, row: _Row, changed: datetime | None) -> AlertVerdict:
        """No column says who closed it: the assignee need not have."""
        notes = [note.get("note") if isinstance(note, dict) else note for note in as_list(row.note)]
        verdict = Verdict(
            outcome=self.settings.outcome_of(row.resolutioncode),
            code=row.resolutioncode,
            note=plain_text(notes[-1]) if notes and isinstance(notes[-1], str) else None,
            decided_at=changed if row.was_open else None,
        )
        return AlertVerdict(alert=alert, verdict=verdict, observed_at=None if row.was_open else changed)
