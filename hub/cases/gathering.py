"""One customer, one case: putting alerts that are routed to a case manager into its cases.

An alert joins a case about its subject that has not left yet; failing that, an open one that the case manager can
add to; failing that, a new case that follows the latest one.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from hub import outbox
from hub.cases import candidates, corrections, membership
from hub.cases.holding import payments_held
from hub.cases.states import AWAITING_VERDICT, LockedCases
from hub.cases.subjects import AlertSubject, CaseSubject
from hub.config import Target
from hub.domain import Alert, Case
from hub.domain.identity import HUB_SOURCE, record_id
from hub.records import links
from hub.records.loading import load
from hub.records.resolver import Resolver
from hub.records.saving import prepare, save
from hub.runtime.unit import Origin, Unit
from hub.sdk import CaseSink, Stored
from hub.store.ids import new_id

_HANDED_OVER = ("kind", "title", "description", "subject", "extra")


@dataclass(frozen=True)
class Referral:
    """An alert, or a submitted case, that a route sends to a case manager."""

    record_id: str
    route: str | None = None
    message_id: str | None = None
    gather_seconds: float = 0
    may_extend: bool = True


@dataclass(eq=False)
class _Candidate:
    id: str
    place: int
    """Orders the cases, oldest first."""
    kind: str
    subject: CaseSubject
    record: Case | None = None
    """Set for those that take alerts."""
    size: int = 0
    is_opening: bool = False
    untried: str | None = None
    """A delivery of this case that no worker has begun, and that can still take alerts."""


class Gathering:
    """For one institution and one case manager. Use it once."""

    def __init__(self, unit: Unit, institution: str, target: Target) -> None:
        assert isinstance(target.service, CaseSink)
        self._unit, self._institution = unit, institution
        self._connection, self._sink = target.connection.name, target.service
        self._by_key: defaultdict[tuple[str, str], list[_Candidate]] = defaultdict(list)
        self._new: list[tuple[_Candidate, dict[str, Any]]] = []
        self._joining: list[tuple[str, str, str | None]] = []
        self._hurried: set[str] = set()

    def place(self, referrals: Sequence[Referral]) -> None:
        """An alert that is in one of this case manager's cases already stays there."""
        alerts = self._not_yet_placed({referral.record_id for referral in referrals})
        resolver = Resolver(self._unit, self._institution, list(alerts.values()))
        holds = payments_held(self._unit, alerts)
        subjects = {it.id: AlertSubject.of(it.record, resolver.resolve(it), holds.get(it.id)) for it in alerts.values()}
        locked, known = self._load_candidates(subjects.values())
        for referral in referrals:
            if held := alerts.pop(referral.record_id, None):
                self._join(self._case_for(held.record, subjects[held.id], referral), held.id)
        for case in known:
            if case.record:
                locked[case.id].subject, locked[case.id].record = case.subject, case.record
        locked.write(HUB_SOURCE)
        self._save()
        corrections.note_returns(self._unit, {each[:2] for each in self._joining if each[0] in locked})

    def hand_over(self, submitted: Sequence[tuple[Stored[Case], Referral]]) -> None:
        """Open cases that the institution's own systems put together, each with the alerts that were chosen for it."""
        members = membership.of_cases(self._unit, [held.id for held, _ in submitted])
        free = self._not_yet_placed({each.alert_id for some in members.values() for each in some})
        for held, referral in submitted:
            alert_ids = [each.alert_id for each in members[held.id] if free.pop(each.alert_id, None)]
            if alert_ids or not members[held.id]:
                copy = Case(source_id=new_id(), **{name: getattr(held.record, name) for name in _HANDED_OVER})
                case = self._open(copy, CaseSubject(), {"follows": held.id, "subject_source": held.source})
                case.untried = self._queue(case, referral)
                for alert_id in alert_ids:
                    self._join(case, alert_id)
        self._save()
        corrections.follow(self._unit, links.relink(self._unit, self._institution, [case.id for case, _ in self._new]))

    def _not_yet_placed(self, alert_ids: Collection[str]) -> dict[str, Stored[Alert]]:
        self._unit.flush()
        corrections.abandon_if_empty(self._unit, membership.remove_discarded(self._unit, self._connection, alert_ids))
        members = membership.of_alerts(self._unit, alert_ids)
        free = [each for each in alert_ids if all(member.connection != self._connection for member in members[each])]
        return load(self._unit, Alert, free)

    def _load_candidates(self, subjects: Iterable[AlertSubject]) -> tuple[LockedCases, Collection[_Candidate]]:
        found: dict[str, _Candidate] = {}
        takers = AWAITING_VERDICT if self._sink.extend else ("opening",)
        rows = candidates.find(self._unit, self._connection, subjects)
        for row in rows:
            case = found.setdefault(row.id, _Candidate(row.id, row.seq, row.kind, CaseSubject.of(row)))
            self._by_key[row.kind, row.key].append(case)
        locked = LockedCases(self._unit, {row.id for row in rows if row.state in takers})
        members = membership.of_cases(self._unit, locked)
        for case_id, current in locked.items():
            case = found[case_id]
            case.subject, case.size, case.is_opening = (
                current.subject,
                len(members[case_id]),
                current.state == "opening",
            )
            case.record = current.record if current.state in takers and not current.exclusive else None
        for delivery in outbox.lock_untried_cases(self._unit, locked):
            found[delivery.record_id].untried = delivery.id
        return locked, found.values()

    def _case_for(self, alert: Alert, subject: AlertSubject, referral: Referral) -> _Candidate:
        near = {case.id: case for key in subject.search_keys.values() for case in self._by_key[subject.kind, key]}
        same = sorted((case for case in near.values() if subject.may_join(case.subject)), key=lambda case: case.place)
        with_room = [
            case
            for case in same
            if case.record and case.size < self._sink.max_alerts and (referral.may_extend or case.is_opening)
        ]
        case = next((case for case in with_room if case.untried), None)
        if case and case.untried and not referral.gather_seconds:  # this alert is not to wait
            self._hurried.add(case.untried)
        if case is None and with_room and self._sink.extend:
            case = with_room[-1]
        if case and case.record:
            case.subject, shown = subject.teach(case.subject, case.record.subject)
            case.record = case.record.model_copy(update={"subject": shown})
        else:
            shown = subject.who.as_subject() if subject.who else None
            new = Case(source_id=new_id(), kind=subject.kind, title=alert.title, subject=shown)
            case = self._open(new, subject.for_case, {"follows": same[-1].id if same else None})
        for key in subject.search_keys.values():
            if case not in self._by_key[subject.kind, key]:
                self._by_key[subject.kind, key].append(case)
        case.untried = case.untried or self._queue(case, referral)
        return case

    def _open(self, record: Case, subject: CaseSubject, columns: dict[str, Any]) -> _Candidate:
        hub_id = record_id(self._institution, HUB_SOURCE, "case", record.source_id)
        case = _Candidate(hub_id, 2**63 + len(self._new), record.kind, subject, record, is_opening=True)
        self._new.append((case, columns))
        return case

    def _queue(self, case: _Candidate, referral: Referral) -> str:
        delivery: dict[str, Any] = {"kind": "case", "record_type": "case", "record_id": case.id}
        if referral.gather_seconds:
            delivery["due_at"] = self._unit.now + timedelta(seconds=referral.gather_seconds)
        where = {"institution": self._institution, "connection": self._connection, "service": self._sink.name}
        return outbox.queue(
            self._unit, {**delivery, **where, "route": referral.route, "message_id": referral.message_id}
        )

    def _join(self, case: _Candidate, alert_id: str) -> None:
        case.size += 1
        self._joining.append((case.id, alert_id, case.untried))

    def _save(self) -> None:
        origin, shared = Origin(self._institution, HUB_SOURCE), {"connection": self._connection, "state": "opening"}
        items = [
            prepare(case.record, origin, {**shared, **case.subject.columns(), **columns})
            for case, columns in self._new
            if case.record
        ]
        save(self._unit, origin, items)
        membership.add_routed(self._unit, self._institution, self._connection, self._joining)
        self._unit.flush()
        outbox.hurry(self._unit, self._hurried)
