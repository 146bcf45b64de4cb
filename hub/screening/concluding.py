"""The transaction after the vendors have been called: their answers, and the decisions that follow from them."""

from collections.abc import Sequence
from typing import NamedTuple

from hub.decisions.answers import VendorAnswer
from hub.decisions.review import Review, review_all
from hub.decisions.rows import ScreeningRow, lock_all
from hub.decisions.views import Screening
from hub.delivery.job import Ending
from hub.delivery.settling import write_endings
from hub.domain import Record
from hub.routing.consequences import update_links
from hub.runtime.unit import Unit
from hub.screening.inline import InlineContext


class Conclusion(NamedTuple):
    screening_id: str
    record: Record | None
    ended: Sequence[tuple[InlineContext, Ending]]


def conclude(unit: Unit, conclusions: Sequence[Conclusion]) -> list[Screening]:
    """Each is of another screening. Returns how each of them stands."""
    ended = [pair for each in conclusions for pair in each.ended]
    written = {job.id for job in write_endings(unit, [(call.connection, ending) for call, ending in ended])}
    whole = {call.job.id: ending for call, ending in ended if call.job.id in written and not call.has_committed}
    update_links(unit)
    locked = lock_all(unit, [each.screening_id for each in conclusions])
    rows = [(locked[it.screening_id], it.record if locked[it.screening_id].round == 1 else None) for it in conclusions]
    return review_all(unit, [Review(row, record, _all_clean(row, whole)) for row, record in rows])


def _all_clean(screening: ScreeningRow, endings: dict[str, Ending]) -> list[VendorAnswer] | None:
    """Nearly always, every vendor has just said clean and raised nothing. There is then no need to read that back."""
    answers = []
    for ask in screening.asks:
        ending = endings.get(ask["delivery_id"])
        if (
            screening.round > 1
            or not (ending and ending.success and ending.entry)
            or (ending.effects and ending.effects.messages)
        ):
            return None
        answer = ending.success.result
        if answer is None or answer["hit"]:
            return None
        said = {name: answer[name] for name in ("score", "reasons", "unread")} | {"ms": ending.entry["ms"]}
        answers.append(VendorAnswer(**ask, status="clean", alerts={}, **said))
    return answers
