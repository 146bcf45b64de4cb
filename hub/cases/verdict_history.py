"""The verdicts given so far."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from hub.domain import Verdict
from hub.runtime.unit import Unit
from hub.store.bulk import id_list, uuids
from hub.store.statements import AnyRow, Statement
from hub.store.tables.records import verdicts

COLUMNS = ", ".join(verdicts.c.keys())

_BY_RECORD = Statement(f"SELECT {COLUMNS} FROM verdicts WHERE record_id = ANY({uuids('ids')}) ORDER BY seq")
_BY_ID = Statement(f"SELECT {COLUMNS} FROM verdicts WHERE id = ANY({uuids('ids')})")
_CLOCKS_DIFFER = timedelta(seconds=5)


@dataclass(frozen=True)
class RecordedVerdict:
    row: AnyRow
    verdict: Verdict
    stated_at: datetime | None
    """The time that it came with, even if that lay in the future."""

    @classmethod
    def of(cls, row: AnyRow) -> "RecordedVerdict":
        """Older rows may hold a time in the future, which counts as the time of receipt too."""
        verdict = Verdict.model_validate(row.data)
        stated_at = row.dated_ahead or verdict.decided_at
        if verdict.decided_at is None or verdict.decided_at > row.recorded_at + _CLOCKS_DIFFER:
            verdict = verdict.model_copy(update={"decided_at": row.recorded_at})
        return cls(row, verdict, stated_at)

    @property
    def decided_at(self) -> datetime:
        assert self.verdict.decided_at
        return self.verdict.decided_at

    @property
    def rank(self) -> tuple[datetime, int]:
        return self.decided_at, self.row.seq

    @property
    def given_at(self) -> datetime:
        """When its giver saw the case. Whoever uses the API sees it as it is then, whatever date they put on it."""
        return self.decided_at if self.row.connection else max(self.decided_at, self.row.recorded_at)

    def is_under_review(self, reopened_at: Sequence[datetime] | None) -> bool:
        """For a verdict on a case that was reopened at these times."""
        return any(self.given_at <= moment for moment in reopened_at or ())


def verdicts_on(unit: Unit, record_ids: Collection[str]) -> defaultdict[str, list[RecordedVerdict]]:
    """By alert or case, in the order of recording, echoes included."""
    found = defaultdict(list)
    for row in _BY_RECORD.run(unit.db, ids=id_list(record_ids)) if record_ids else ():
        found[row.record_id].append(RecordedVerdict.of(row))
    return found


def verdicts_by_id(unit: Unit, ids: Collection[str]) -> dict[str, RecordedVerdict]:
    return {row.id: RecordedVerdict.of(row) for row in (_BY_ID.run(unit.db, ids=id_list(ids)) if ids else ())}


def latest(given: Iterable[RecordedVerdict]) -> RecordedVerdict | None:
    """By decision time, whenever the hub heard of it. An echo never counts."""
    return max((each for each in given if not each.row.echo), key=lambda each: each.rank, default=None)
