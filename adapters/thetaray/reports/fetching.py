"""From a notification to the report itself. The notification is trusted for a path, never for where to connect."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import Field, field_validator

from adapters.thetaray.layout import dig
from adapters.thetaray.manifest import FETCH_REPORT, FETCH_RISK_REPORT
from adapters.thetaray.reports import uploads, volumes
from adapters.thetaray.settings import Ingestion, Reports
from adapters.thetaray.storage import Bucket
from adapters.thetaray.wire import Key, present
from hub.domain import describe, parse_json
from hub.sdk import Context, Download, Finding, Refused, Settings, Task, Wire

_RECOUNT_SECONDS = 900


class ReportPath(Settings):
    path: str = Field(pattern=r"^[^\x00-\x1f]{1,300}$")

    @field_validator("path")
    @classmethod
    def _inside_the_bucket(cls, path: str) -> str:
        parts = path.lstrip("/").split("/")
        if {"", ".", ".."} & set(parts) or parts[0] == "datasources":
            raise ValueError("is not the path of a report inside the bucket")
        return "/".join(parts)


class _Notification(Wire):
    event: Key
    path: Key
    bucket: str | None = None
    timestamp: str | None = None


def read_notification(bucket: str, message: Any) -> Iterator[Task]:
    notification = _Notification.model_validate(message)
    if notification.bucket not in (None, bucket):
        raise ValueError("the report is not in the configured bucket")
    operation = FETCH_RISK_REPORT if notification.event.startswith("CRA") else FETCH_REPORT
    path = ReportPath(path=notification.path).path
    yield Task(command=operation.name, key=f"{path}@{notification.timestamp}", params={"path": path})


@dataclass(frozen=True)
class Fetcher:
    bucket: Bucket
    reports: Reports
    ingestion: Ingestion | None

    async def download(self, params: ReportPath, context: Context) -> Download:
        return Download("application/octet-stream", (await self.bucket.request(context, "GET", params.path)).body)

    async def reconcile(self, params: ReportPath, context: Context) -> dict[str, Any]:
        """Returns the figures that were compared, and none of the rows that an upload report quotes."""
        path, body = params.path, (await self.download(params, context)).content
        try:
            report = parse_json(body)
            match dig(report, "type"):
                case "Upload":
                    return await uploads.reconcile(uploads.Report.model_validate(report), path, self.ingestion, context)
                case "Analysis":
                    return await self._compare_volume(volumes.Report.model_validate(report), path, context)
                case "Config Change":
                    return _note_model_update(report, path, context)
                case _:
                    raise ValueError("its type is not Upload, Analysis or Config Change")
        except ValueError as error:
            raise Refused(f"the report cannot be read: {describe(error)}") from None

    async def _compare_volume(self, report: volumes.Report, path: str, context: Context) -> dict[str, Any]:
        if self.reports.distribution_target not in (None, report.target):
            return {"ignored": "the report is about another distribution target"}
        figures = await volumes.reconcile(report, path, context)
        if figures["received"] < figures["distributed"]:  # once more, in case the rest is still on its way
            key, params = f"{path}/recount", {"path": path}
            context.report(Task(command=FETCH_REPORT.name, key=key, params=params, after_seconds=_RECOUNT_SECONDS))
        return figures


def _note_model_update(report: Any, path: str, context: Context) -> dict[str, Any]:
    details = present({"report": path, "at": dig(report, "datetime"), "commit": dig(report, "commit_metadata")})
    summary = "ThetaRay's models or their configuration changed."
    context.report(Finding(kind="model_changed", key=path, summary=summary, details=details))
    return details
