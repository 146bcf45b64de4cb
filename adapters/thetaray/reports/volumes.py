"""The alerts that ThetaRay says it distributed, against those that the hub received.

A report names no alerts, and its clock has no zone. But it is written when a distribution ends, so its alerts are
those of its flow that came between the hub's hearing of the report before and of this one.
"""

from datetime import UTC, datetime, timedelta
from urllib.parse import quote

from pydantic import AliasChoices, Field

from adapters.thetaray.wire import Key
from hub.sdk import Context, Finding, Wire

_FIRST_WINDOW = timedelta(days=1)
_WINDOWS_KEPT = 100
_LAST_HEARD = "volume_reports/last_heard"


class Report(Wire):
    evaluation_flow: Key
    target: str = Field(default="", validation_alias=AliasChoices("distribution_tagret", "distribution_target"))
    distributed_alerts: int
    """Unlike `total_alerts`, without those that were suppressed."""


async def reconcile(report: Report, path: str, context: Context) -> dict[str, int]:
    prefix = f"volumes/{quote(report.evaluation_flow, safe='')}/{quote(report.target, safe='')}/"
    ends = {key: datetime.fromisoformat(end) for key, end in (await context.recall_all(prefix)).items()}
    is_new = prefix + path not in ends
    until = ends.setdefault(prefix + path, context.created_at)
    since = max((end for end in ends.values() if end < until), default=until - _FIRST_WINDOW)
    flow, distributed = {"evaluation_flow": report.evaluation_flow}, report.distributed_alerts
    received = await context.count_alerts("", since, until, flow)
    if received < distributed and until == max(ends.values()):  # latecomers count, if they exactly fill the gap
        now = datetime.now(UTC)
        if await context.count_alerts("", since, now, flow) == distributed:
            until, received = now, distributed
    context.remember(prefix + path, until.isoformat())
    for key in sorted(ends, key=ends.__getitem__)[:-_WINDOWS_KEPT]:
        context.remember(key, None)
    if is_new:
        await _heard(context)
    figures = {"distributed": distributed, "received": received}
    context.report(
        Finding(
            kind="alert_count_differs",
            key=path,
            summary=f"ThetaRay distributed {distributed} alerts of one analysis, and the hub received {received}.",
            details={**figures, **flow, "report": path, "since": since.isoformat(), "until": until.isoformat()},
            resolved=received == distributed,
        )
    )
    return figures


async def check_reported(hours: float, context: Context) -> None:
    """If analysis stops, so do both alerts and reports, and only the silence shows it."""
    last = await context.recall(_LAST_HEARD)
    if last is None:
        await _heard(context)
    elif datetime.now(UTC) - datetime.fromisoformat(last) > timedelta(hours=hours):
        context.report(_silence(last, resolved=False))


async def _heard(context: Context) -> None:
    if last := await context.recall(_LAST_HEARD):
        context.report(_silence(last, resolved=True))
    context.remember(_LAST_HEARD, datetime.now(UTC).isoformat())


def _silence(since: str, *, resolved: bool) -> Finding:
    summary = f"No alert-volume report has come from ThetaRay since {since}."
    return Finding(kind="report_missing", key=f"volumes/{since}", summary=summary, resolved=resolved)
