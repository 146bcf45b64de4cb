"""What a call to a case manager has shown of a case and its alerts."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from hub.cases import membership
from hub.cases.corrections import abandon_if_empty, move_out
from hub.cases.standing import resolve_alert_verdicts
from hub.cases.states import LockedCases
from hub.domain.identity import HUB_SOURCE
from hub.runtime.unit import Unit

Result = Literal["opened", "no_case", "added", "added_unseen", "closed", "not_added", "empty"]
"""`added_unseen`: the case was not seen open afterwards. `empty`: no call was made, since all its alerts had left."""


class Handover(NamedTuple):
    case_id: str
    delivery_id: str
    result: Result
    seen_at: datetime | None = None
    """For `closed`, when the case manager said so."""


def record_handovers(unit: Unit, handovers: Sequence[Handover]) -> None:
    locked = LockedCases(unit, {each.case_id for each in handovers})
    for case_id, _, result, seen_at in handovers:
        case = locked[case_id]
        if result in ("opened", "no_case"):
            case.on("taken_in" if result == "opened" else "given_up", unit.now)
        elif seen_at and (case.observed_at is None or case.observed_at <= seen_at):
            case.observed_at = seen_at  # or a poll that was under way would reopen it
            case.on("seen_closed", seen_at)
    locked.write(HUB_SOURCE)
    arrivals = [
        membership.Arrival(each.case_id, each.delivery_id, each.result != "added_unseen")
        for each in handovers
        if each.result in ("opened", "no_case", "added", "added_unseen")
    ]
    arrived = membership.mark_delivered(unit, arrivals)
    resolve_alert_verdicts(unit, [each.alert_id for each in arrived if locked[each.case_id].row.verdict_id])
    turned_away = {each.delivery_id: each.case_id for each in handovers if each.result in ("closed", "not_added")}
    left_out = [
        it for it in membership.unconfirmed_in(unit, set(turned_away.values())) if it.delivery_id in turned_away
    ]
    for is_closed in (True, False):  # a case that still counts as open must not be offered the same alerts for ever
        members = [each for each in left_out if (locked[each.case_id].state == "closed") == is_closed]
        move_out(unit, members, "not_taken_in", may_extend=is_closed)
    # A closure may have been reported while the call was under way.
    move_out_late_alerts(unit, [each.case_id for each in arrivals if locked[each.case_id].state == "closed"])
    abandon_if_empty(unit, [each.case_id for each in handovers if each.result == "empty"])


def move_out_late_alerts(unit: Unit, closed_ids: Collection[str]) -> None:
    """One that slipped in around the closure gets a new case: a second look costs less than a verdict nobody gave."""
    doubtful = [each for each in membership.unconfirmed_in(unit, closed_ids) if each.joined_at and each.delivery_id]
    move_out(unit, [each for each in doubtful if not each.confirmed and not each.misplaced], "not_taken_in")
    move_out(unit, [each for each in doubtful if not each.confirmed and each.misplaced], "corrected")
