"""News that comes under a case's other id before the hub knows that id is kept on a case of the case manager's own.

Once a report shows whose id it is, the news moves to the true case, and the stand-in is closed.
"""

from collections.abc import Iterator, Mapping, Sequence

from hub.cases.naming import cases_linked
from hub.cases.states import LockedCase, LockedCases
from hub.cases.verdict_history import RecordedVerdict, verdicts_on
from hub.config import Connection
from hub.domain.identity import record_id
from hub.records.loading import forget_external_ids
from hub.runtime.unit import Origin, Unit
from hub.sdk import CaseReport

_REPLACED = "another id of a case that the hub opened"


def take_over_news(
    unit: Unit, connection: Connection, origin: Origin, claimed: Mapping[str, str]
) -> list[tuple[str, CaseReport]]:
    """`claimed` has the true case's hub id by each name. Returns the news of their stand-ins, with that id."""
    names = {
        case_id: name
        for name, case_id in cases_linked(unit, connection, claimed).items()
        if case_id != claimed[name] and case_id == record_id(origin.institution, origin.source, "case", name)
    }
    if not names:
        return []
    locked, history = LockedCases(unit, names), verdicts_on(unit, names)
    news = []
    for case_id, case in locked.items():
        given = [each for each in history[case_id] if each.row.connection == connection.name]
        news += [(claimed[names[case_id]], report) for report in _news_in(case, given)]
        case.on("seen_closed", unit.now)
        case.record = case.record.model_copy(update={"status_code": _REPLACED})
    locked.write(origin.source, origin.connection, origin.message_id)
    forget_external_ids(unit, [(case_id, connection.name) for case_id in names])
    return news


def _news_in(case: LockedCase, verdicts: Sequence[RecordedVerdict]) -> Iterator[CaseReport]:
    record, at = case.record, case.observed_at or case.row.updated_at
    for each in sorted(verdicts, key=lambda each: each.rank):
        yield CaseReport(case=record.source_id, observed_at=each.decided_at, status="closed", verdict=each.verdict)
    for comment in record.comments:
        yield CaseReport(case=record.source_id, observed_at=at, comment=comment)
    yield CaseReport(
        case=record.source_id,
        observed_at=at,
        status=record.status if case.observed_at else None,
        status_code=record.status_code,
        assignee=record.assignee,
    )
