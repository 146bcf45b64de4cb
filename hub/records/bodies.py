"""How records and verdicts look in events. The API shows the same, and adds to it."""

from typing import Any

from hub.domain import Record, Verdict
from hub.sdk import Stored
from hub.store.statements import AnyRow


def record_body(held: Stored[Record]) -> dict[str, Any]:
    return {
        "id": held.id,
        "institution": held.institution,
        "source": held.source,
        "version": held.version,
        "created_at": held.received_at,
        **held.record.model_dump(),
    }


def verdict_body(row: AnyRow) -> dict[str, Any]:
    return {
        "id": row.id,
        "institution": row.institution,
        **Verdict.model_validate(row.data).model_dump(),
        "connection": row.connection,
        "alert_id": row.record_id if row.record_type == "alert" else None,
        "case_id": row.record_id if row.record_type == "case" else None,
        "recorded_at": row.recorded_at,
    }
