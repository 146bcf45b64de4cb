"""A stored screening."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Self

from hub.config.policies import Decision, Screened
from hub.runtime.unit import Unit
from hub.store.bulk import id_list, uuids
from hub.store.statements import AnyRow, Statement


@dataclass(frozen=True, slots=True)
class ScreeningRow:
    """The table `screenings` explains its columns."""

    id: str
    institution: str
    record_type: Screened
    record_id: str
    source_id: str
    version: int
    content: int | None
    names: int | None
    round: int
    policy: str
    asks: list[dict[str, Any]]
    ruling: dict[str, Any] | None
    cleared: list[list[Any]] | None
    decision: Decision | None
    reasons: list[list[Any]] | None
    revision: int
    message_id: str
    deadline_at: datetime
    created_at: datetime
    decided_at: datetime | None
    expires_at: datetime | None

    @classmethod
    def of(cls, row: AnyRow) -> Self:
        return cls(*(getattr(row, name) for name in _COLUMNS))


_COLUMNS = [each.name for each in fields(ScreeningRow)]
_LOCK_BY_ID, _LOCK_BY_RECORD = (
    Statement(
        f"SELECT {', '.join(_COLUMNS)} FROM screenings WHERE {column} = ANY({uuids('ids')}) ORDER BY id FOR UPDATE"
    )
    for column in ("id", "record_id")
)


def lock_all(unit: Unit, screening_ids: Collection[str]) -> dict[str, ScreeningRow]:
    return {row.id: ScreeningRow(*row) for row in _LOCK_BY_ID.run(unit.db, ids=id_list(screening_ids))}


def lock_for_records(unit: Unit, record_ids: Collection[str]) -> list[ScreeningRow]:
    return [ScreeningRow(*row) for row in _LOCK_BY_RECORD.run(unit.db, ids=id_list(record_ids))] if record_ids else []
