"""A verdict on a screening itself. It moves the payment, and decides none of its alerts."""

from collections.abc import Collection

from sqlalchemy import update
from sqlalchemy.dialects.postgresql import insert

from hub.audit import trail
from hub.cases.verdict_history import RecordedVerdict
from hub.decisions.deciding import Reason
from hub.decisions.hits import meaning_of
from hub.decisions.review import Review, review_all
from hub.decisions.rows import ScreeningRow
from hub.domain import Verdict
from hub.runtime.unit import Origin, Unit
from hub.store.tables.records import verdicts
from hub.store.tables.screenings import screenings


def record_screening_verdict(
    unit: Unit,
    origin: Origin,
    actor: str,
    screening: ScreeningRow,
    said: tuple[str, Verdict],
    clears: Collection[Reason],
) -> RecordedVerdict | None:
    """`screening` must be locked, and `said` is the verdict with its id. Returns None if that id is recorded already.

    A release clears only `clears`, the reasons that its giver could know of: a hit that comes later holds anew.
    """
    verdict_id, verdict = said
    data = verdict.model_copy(update={"decided_at": verdict.decided_at or unit.now}).model_dump(exclude_defaults=True)
    about = {"institution": screening.institution, "record_type": "screening", "record_id": screening.id}
    how = {"connection": origin.connection, "message_id": origin.message_id}
    new = insert(verdicts).values(id=verdict_id, data=data, **about, **how).on_conflict_do_nothing()
    row = unit.db.execute(new.returning(verdicts)).first()
    if row is None:
        return None
    details = {"verdict": row.id, "outcome": verdict.outcome, "action": verdict.action}
    trail.record(unit, screening.institution, actor, "verdict.recorded", screening.id, details)
    meaning = meaning_of(verdict)
    if meaning == "release":
        cleared = sorted({*clears, *(Reason(*each) for each in screening.cleared or ())})
        change = update(screenings).where(screenings.c.id == screening.id).values(cleared=[*map(list, cleared)])
        screening = ScreeningRow.of(unit.db.execute(change.returning(screenings)).one())
    review_all(unit, [Review(screening, blocked_by=row.id if meaning == "block" else None)])
    return RecordedVerdict.of(row)
