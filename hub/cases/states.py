"""A case's states, and all the ways from one to another. Nothing else writes a stored case's row but its verdict."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, cast

from hub.cases import membership
from hub.cases.subjects import CaseSubject
from hub.domain import Case
from hub.domain.identity import HUB_SOURCE
from hub.records.saving import Editor
from hub.runtime.unit import Origin, Unit
from hub.store.bulk import update_all
from hub.store.statements import AnyRow
from hub.store.tables.records import cases

State = Literal["opening", "open", "reopened", "decided", "closed", "abandoned"]
Event = Literal["taken_in", "given_up", "seen_open", "seen_closed", "seen_closed_before", "decided"]

TRANSITIONS: Mapping[State, Mapping[Event, State]] = {
    # The hub has made it, and its case manager does not have it yet.
    "opening": {"taken_in": "open", "given_up": "abandoned", "decided": "decided"},
    # `seen_closed_before` is late news of a closure that came before the case was last seen open.
    "open": {"seen_closed": "closed", "seen_closed_before": "reopened", "decided": "decided"},
    # Open again, with any earlier verdict under review.
    "reopened": {"seen_closed": "closed", "seen_closed_before": "reopened", "decided": "decided"},
    # It has a verdict, as through the API, while its case manager still has it open.
    "decided": {"seen_closed": "closed", "given_up": "abandoned"},
    "closed": {"seen_open": "reopened"},
    # No case manager ever opened it: all its alerts went elsewhere, or were taken without a case.
    "abandoned": {"taken_in": "open"},
}
"""An event that a state does not list leaves it as it is."""

AWAITING_VERDICT: Collection[State] = ("opening", "open", "reopened")
"""These count as open, and take new alerts."""

_NEVER_OPENED = "no case was opened"


@dataclass
class LockedCase:
    row: AnyRow
    """As it was when it was locked."""
    record: Case
    state: State
    subject: CaseSubject
    exclusive: bool
    observed_at: datetime | None
    dated_ahead: list[datetime]
    reopened_at: list[datetime]
    message_id: str | None = None
    """Of the message that changes it, where several are applied together."""

    @classmethod
    def of(cls, row: AnyRow, record: Case) -> "LockedCase":
        times = (row.observed_at, list(row.dated_ahead or ()), list(row.reopened_at or ()))
        return cls(row, record, row.state, CaseSubject.of(row), row.exclusive, *times)

    @property
    def is_chosen(self) -> bool:
        """Whether a person or a case manager chose its alerts, and not the hub."""
        return bool(self.row.subject_source) or self.row.source != HUB_SOURCE

    def on(self, event: Event, at: datetime) -> None:
        state = TRANSITIONS[self.state].get(event)
        if state is None:
            return
        if state == "reopened":
            self.reopened_at = sorted({*self.reopened_at, at})
        change: dict[str, Any] = {"status": "closed" if state in ("closed", "abandoned") else "open"}
        if "abandoned" in (state, self.state):
            change["status_code"] = _NEVER_OPENED if state == "abandoned" else None
        self.state, self.record = state, self.record.model_copy(update=change)

    def columns(self) -> dict[str, Any]:
        times = {"dated_ahead": self.dated_ahead or None, "reopened_at": self.reopened_at or None}
        own = {"state": self.state, "exclusive": self.exclusive, "observed_at": self.observed_at}
        return {**own, **times, **self.subject.columns()}

    @property
    def is_changed(self) -> bool:
        return any(getattr(self.row, name) != value for name, value in self.columns().items())


class LockedCases(dict[str, LockedCase]):
    """By hub id. Change them in place, and then `write` them, once."""

    def __init__(self, unit: Unit, ids: Collection[str]) -> None:
        self._unit, self._editor = unit, Editor(unit, "case", set(ids))
        super().__init__(
            (hub_id, LockedCase.of(held.row, cast(Case, held.record))) for hub_id, held in self._editor.held.items()
        )

    def write(self, source: str, connection: str | None = None, message_id: str | None = None) -> set[str]:
        """The arguments say where the changes come from. Returns the ids of the cases that have a new version."""
        versioned = set()
        for hub_id, case in self.items():
            if case.record is not (before := self._editor.held[hub_id].record) and case.record != before:
                origin = Origin(case.row.institution, source, connection, case.message_id or message_id)
                self._editor.replace(origin, hub_id, case.record)
                versioned.add(hub_id)
        self._editor.write()
        changed = [{"id": hub_id, **case.columns()} for hub_id, case in self.items() if case.is_changed]
        update_all(self._unit.db, cases, changed)
        reopened = [hub_id for hub_id, case in self.items() if case.state == "reopened" != case.row.state]
        for members in membership.of_cases(self._unit, reopened).values() if reopened else ():
            self._unit.redecided.update(each.alert_id for each in members)  # their verdict is under review
        return versioned
