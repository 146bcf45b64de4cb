"""Which verdict stands on an alert, and whether those given disagree. Nothing here touches the database."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from hub.cases.verdict_history import RecordedVerdict, latest


class Membership(NamedTuple):
    """A case that an alert is confirmed in."""

    verdicts: Sequence[RecordedVerdict]
    reopened_at: Sequence[datetime]
    joined_at: datetime | None
    has_others: bool

    @property
    def inherited(self) -> list[RecordedVerdict]:
        """An alert that joined a reopened case takes none of the verdicts from before."""
        earlier = [moment for moment in self.reopened_at if self.joined_at is None or moment <= self.joined_at]
        return [each for each in self.verdicts if not each.is_under_review(earlier)]

    def spares(self, own: RecordedVerdict, closure: RecordedVerdict) -> bool:
        """An analyst who clears one alert of several, and then closes the case as suspicious, means both."""
        is_same_manager = own.row.connection is not None and own.row.connection == closure.row.connection
        is_reopened = any(own.given_at <= moment < closure.given_at for moment in self.reopened_at)
        return is_same_manager and self.has_others and own.verdict.outcome != "inconclusive" and not is_reopened


def standing(own: Sequence[RecordedVerdict], cases: Sequence[Membership]) -> RecordedVerdict | None:
    """The latest of the alert's own verdicts and its cases'."""
    ranked = list(own)
    for case in cases:
        for closure in case.inherited:
            earlier = latest(each for each in own if each.row.connection == closure.row.connection)
            if not (earlier and earlier.rank < closure.rank and case.spares(earlier, closure)):
                ranked.append(closure)
    return latest(ranked)


def disagreement(given: Iterable[RecordedVerdict]) -> dict[str, str]:
    """Who says what, if one says suspicious and another not. A system's word on an alert and on a case count apart.

    A verdict through the API is a person's. If it is the latest, it ends a disagreement that there was, and replaces
    what was said of the same alert or case.
    """
    opinions: dict[tuple[str | None, str], RecordedVerdict] = {}
    for each in sorted((each for each in given if not each.row.echo), key=lambda each: each.row.seq):
        voice = each.row.connection, each.row.record_id
        if each.row.connection is None and all(other.rank < each.rank for other in opinions.values()):
            others = {key: other for key, other in opinions.items() if key[1] != each.row.record_id}
            opinions = {} if _disagree(opinions.values()) else others
        if voice not in opinions or opinions[voice].rank < each.rank:
            opinions[voice] = each
    return _by_name(opinions) if _disagree(opinions.values()) else {}


def _disagree(opinions: Iterable[RecordedVerdict]) -> bool:
    """So they do if a vendor's `inconclusive`, as when it closes a case by itself, has displaced a suspicion."""
    ranked = sorted(opinions, key=lambda each: each.rank)
    outcomes = [each.verdict.outcome for each in ranked]
    is_displaced = outcomes[-1:] == ["inconclusive"] and ranked[-1].row.connection is not None
    return "suspicious" in outcomes and ("not_suspicious" in outcomes or is_displaced)


def _by_name(opinions: Mapping[tuple[str | None, str], RecordedVerdict]) -> dict[str, str]:
    said: dict[str, str] = {}
    for each in sorted(opinions.values(), key=lambda each: (each.row.record_type, each.row.seq)):
        name = each.row.connection or "api"
        while name in said:
            name += " on a case"
        said[name] = each.verdict.outcome
    return dict(sorted(said.items()))
