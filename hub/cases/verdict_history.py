"""The verdicts given so far."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select

from hub.domain import Verdict
from hub.runtime.unit import Unit
from hub.store.bulk import among
from hub.store.statements import AnyRow
from hub.store.tables.records import verdicts


@dataclass(frozen=True)
class RecordedVerdict:
    row: AnyRow
    verdict: Verdict

    @classmethod
    def of(cls, row: AnyRow) -> "RecordedVerdict":
        return cls(row, Verdict.model_validate(row.data))

    @property
    def rank(self) -> tuple[datetime, int]:
        return self.verdict.decided_at or self.row.recorded_at, self.row.seq


def verdicts_on(unit: Unit, record_ids: Collection[str]) -> defaultdict[str, list[RecordedVerdict]]:
    """By alert or case, in the order of recording, echoes included."""
    found = defaultdict(list)
    for row in unit.db.execute(
        select(verdicts).where(among(verdicts.c.record_id, record_ids)).order_by(verdicts.c.seq)
    ):
        found[row.record_id].append(RecordedVerdict.of(row))
    return found


def verdicts_by_id(unit: Unit, ids: Collection[str]) -> dict[str, RecordedVerdict]:
    rows = unit.db.execute(select(verdicts).where(among(verdicts.c.id, ids))) if ids else ()
    return {row.id: RecordedVerdict.of(row) for row in rows}


def latest(given: Iterable[RecordedVerdict]) -> RecordedVerdict | None:
    """The one that stands: the latest by decision time, whenever the hub heard of it."""
    return max((each for each in given if not each.row.echo), key=lambda each: each.rank, default=None)
