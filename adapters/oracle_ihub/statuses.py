"""A case's status as news for the hub. Only the code counts: a site can reword or translate the labels."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from adapters.oracle_ihub.settings import OracleSettings
from adapters.oracle_ihub.wire import StatusPage, StatusRow
from hub.domain import Verdict
from hub.sdk import CaseReport, Finding, Item, read_each


def read_page(settings: OracleSettings, message: Any) -> Iterator[Item]:
    page = StatusPage.model_validate(message)
    return read_each(page.result, lambda row: _read(StatusRow.model_validate(row), page.observed_at, settings), "case")


def codes_by_case(rows: list[Any]) -> dict[str, str]:
    """For the adapter's own decisions, in which a row that cannot be read is no news."""
    codes = {}
    for raw in rows:
        with suppress(ValueError):
            row = StatusRow.model_validate(raw)
            codes[row.case] = row.code
    return codes


def _read(row: StatusRow, observed_at: datetime, settings: OracleSettings) -> Iterator[Item]:
    meaning = settings.meaning(row.code)
    report = CaseReport(case=row.case, observed_at=observed_at, status_code=row.code)
    if meaning is None:
        yield report
        yield Finding(
            kind="unknown_case_status",
            key=row.code,
            summary=f"Oracle reports the status {row.code}, which has no known meaning: add it to status_codes.",
        )
    elif meaning == "open":
        yield report.model_copy(update={"status": "open"})
    else:
        verdict = Verdict(outcome=meaning, code=row.code, note=f"Oracle case {row.case}: {row.label or row.code}")
        yield report.model_copy(update={"status": "closed", "verdict": verdict})
