"""The rows that the hub sent, against those that ThetaRay says it loaded."""

from collections import defaultdict
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from pydantic import AliasChoices, Field

from adapters.thetaray import ledger
from adapters.thetaray.layout import RECORDS, Layout
from adapters.thetaray.settings import Ingestion
from adapters.thetaray.wire import Key, Many, present
from hub.domain import Transaction
from hub.sdk import Context, Finding, Settings, Wire


class _Fault(Wire):
    """The row and the value at fault are personal data, and are not read."""

    type: str | None = Field(default=None, alias="Rejection type")
    reason: str | None = Field(default=None, alias="Rejection reason")
    warning: str | None = Field(default=None, alias="Warning reason")
    field: str | None = Field(default=None, alias="Rejected field")


class _InvalidRow(Wire):
    record_identifier: str | None = None
    corrupted_row: _Fault | None = None
    reasons: Many[str] = Field(
        default_factory=list, validation_alias=AliasChoices("rejection reason", "rejection_reason")
    )


class _File(Wire):
    filename: Key
    rows_count: int
    invalid_rows_count: int = 0
    error_details: Many[_InvalidRow] = Field(default_factory=list)


class _Dataset(Wire):
    file_details: Many[_File] = Field(default_factory=list)


class Report(Wire):
    connector: str | None = None
    datasets: Many[_Dataset]


class SentFile(Settings):
    file_name: Key
    work: Key


async def reconcile(report: Report, path: str, ingestion: Ingestion | None, context: Context) -> dict[str, Any]:
    files: dict[str, list[_File]] = defaultdict(list)  # a file appears under each dataset that it feeds
    for dataset in report.datasets:
        for file in dataset.file_details:
            files[file.filename.rpartition("/")[2]].append(file)
    rest_layout = ingestion.connectors.get(report.connector or "") if ingestion else None
    figures = {}
    for name, parts in files.items():
        entry = await ledger.read(context, name)
        if (entry is None and name.startswith(ledger.HUB_FILE_PREFIX)) or (entry and entry.reported == path):
            continue  # this report was checked before, when the file's rows were still known
        figures[name] = await _Comparison(name, path, entry, rest_layout, context).run(parts)
        if entry:
            context.report(_missing(name, entry, resolved=True))
            ledger.write(context, name, ledger.Entry(work=entry.work, reported=path))
    return {"files": figures}


async def check_reported(file: SentFile, context: Context) -> dict[str, bool]:
    entry = await ledger.read(context, file.file_name)
    if entry is None or entry.work != file.work:
        return {"overdue": False}
    if entry.reported:
        ledger.write(context, file.file_name, None)
    else:
        context.report(_missing(file.file_name, entry, resolved=False))
    return {"overdue": not entry.reported}


@dataclass(frozen=True)
class _Comparison:
    name: str
    path: str
    entry: ledger.Entry | None
    rest_layout: Layout | None
    context: Context

    async def run(self, parts: list[_File]) -> dict[str, int | None]:
        sent = self.entry.rows if self.entry else None
        seen = next((part.rows_count for part in parts if part.rows_count != sent), sent)
        if sent is not None and seen != sent:
            summary = f"The hub sent {sent} rows in {self.name}, but ThetaRay counted {seen}."
            self._report("row_count_differs", summary, {"sent": sent, "counted": seen}, [])
        invalid = sum(max(part.invalid_rows_count, len(part.error_details)) for part in parts)
        if invalid:
            rows = [await self._describe(row) for part in parts for row in part.error_details]
            hub_ids = [hub_id for row in rows for hub_id in row.get("record_ids", ())]
            summary = f"ThetaRay found {invalid} invalid rows in {self.name}."
            self._report("rows_rejected", summary, {"invalid": invalid, "rows": rows}, hub_ids)
            await self._allow_corrections(rows)
        return {"sent": sent, "counted": seen, "invalid": invalid}

    async def _allow_corrections(self, rows: list[dict[str, Any]]) -> None:
        """A row with only a warning was loaded, so its payment must not go again."""
        not_loaded = (row for row in rows if not row.get("type", "").upper().startswith("WARN"))
        for hub_id in {hub_id for row in not_loaded for hub_id in row.get("record_ids", ())}:
            if await self.context.find(Transaction, hub_id):
                ledger.mark_rejected(self.context, hub_id, is_rejected=True)

    async def _describe(self, row: _InvalidRow) -> dict[str, Any]:
        fault = row.corrupted_row or _Fault()
        return present(
            {
                "identifier": row.record_identifier,
                "record_ids": await self._hub_ids(row.record_identifier or ""),
                "type": fault.type,
                "field": fault.field,
                "reason": fault.reason or fault.warning or ", ".join(row.reasons),
            }
        )

    async def _hub_ids(self, identifier: str) -> list[str]:
        """Rows sent over REST are in files of ThetaRay's making, and are found by their `source_id`."""
        if self.entry:
            return self.entry.records.get(identifier, [])
        layout = self.rest_layout
        if not (identifier and layout and layout.key and layout.fields[layout.key].path == "source_id"):
            return []
        stored = await self.context.find(RECORDS[layout.record], identifier)
        return [stored.id] if stored else []

    def _report(self, kind: str, summary: str, details: dict[str, Any], hub_ids: list[str]) -> None:
        key = sha256(f"{self.path}\n{self.name}".encode()).hexdigest()
        details = {"file": self.name, "report": self.path, **details}
        record_ids = tuple(dict.fromkeys(hub_ids))
        self.context.report(Finding(kind=kind, key=key, summary=summary, details=details, record_ids=record_ids))


def _missing(name: str, entry: ledger.Entry, *, resolved: bool) -> Finding:
    return Finding(
        kind="report_missing",
        key=f"{entry.work}/{name}",
        summary=f"ThetaRay has not reported on the uploaded file {name}.",
        details=present({"file": name, "sent": entry.rows}),
        resolved=resolved,
    )
