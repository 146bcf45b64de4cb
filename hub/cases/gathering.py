"""One customer, one case: putting alerts that are routed to a case manager into its cases.

An alert joins a case about its subject that has not left yet; failing that, an open one that the case manager can
add to; failing that, a new case that follows the latest one. Subjects match on ids and account numbers, never on names.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any
from zlib import crc32

from sqlalchemy import func, select, update

from hub.cases.discarded import free_from_discarded_cases
from hub.config import Target
from hub.domain import Alert, Case, Subject
from hub.domain.identity import HUB_SOURCE
from hub.records.dossiers import load_dossier
from hub.records.keys import keys_of_subject
from hub.records.loading import ids_naming, load
from hub.records.saving import Prepared, prepare, save
from hub.runtime.unit import Origin, Unit
from hub.sdk import CaseSink, Stored
from hub.store.bulk import among, lock_names
from hub.store.ids import new_id
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import case_alerts, cases, record_keys

_LOCKS = 64
_HANDED_OVER = ("kind", "title", "description", "subject", "extra")


@dataclass(frozen=True)
class Referral:
    """An alert that a route sends to a case manager."""

    alert_id: str
    route: str | None
    message_id: str | None
    gather_seconds: float = 0


@dataclass
class _Candidate:
    id: str
    kind: str
    actor_id: str | None
    is_open: bool = True
    size: int = 0
    unsent: str | None = None
    """A delivery of this case that no worker has begun, and that can still take alerts."""


@dataclass
class Gathering:
    """For one institution and one case manager, within one transaction."""

    unit: Unit
    institution: str
    target: Target
    _by_key: defaultdict[str, list[_Candidate]] = field(default_factory=lambda: defaultdict(list))
    _new: list[Prepared] = field(default_factory=list)

    def place(self, referrals: Sequence[Referral]) -> None:
        """An alert that is in one of this case manager's cases already stays there."""
        alerts = self._not_yet_placed(referral.alert_id for referral in referrals)
        dossier, _ = load_dossier(self.unit, self.institution, list(alerts.values()))
        subjects = {hub_id: dossier.subject_of(held.record) for hub_id, held in alerts.items()}
        keys = {hub_id: _keys(held.record, subjects[hub_id]) for hub_id, held in alerts.items()}
        self._load_candidates({key for some in keys.values() for key in some})
        for referral in referrals:
            if held := alerts.pop(referral.alert_id, None):
                case = self._case_for(held.record, subjects[held.id], keys[held.id], referral)
                self._join(case, referral)
        self._save_new()

    def hand_over(self, case: Case, follows: str, referrals: Sequence[Referral], cause: Referral) -> None:
        """Open a case that the institution's own system put together, with the alerts that it chose."""
        alerts = self._not_yet_placed(referral.alert_id for referral in referrals)
        if alerts or not referrals:
            copy = Case(source_id=new_id(), **{name: getattr(case, name) for name in _HANDED_OVER})
            opened = self._open(copy, follows, set())
            opened.unsent = self._queue(opened, cause)
            for referral in referrals:
                if referral.alert_id in alerts:
                    self._join(opened, referral)
            self._save_new()

    def _not_yet_placed(self, alert_ids: Iterable[str]) -> dict[str, Stored[Alert]]:
        self.unit.flush()
        ids, c = set(alert_ids), case_alerts.c
        free_from_discarded_cases(self.unit, self.institution, self.target.connection.name, ids)
        placed = select(c.alert_id).where(among(c.alert_id, ids), c.connection == self.target.connection.name)
        return load(self.unit, Alert, ids.difference(self.unit.db.execute(placed).scalars()))

    def _load_candidates(self, keys: set[str]) -> None:
        if not keys:
            return
        db, connection = self.unit.db, self.target.connection.name
        # Two alerts at once must not open two cases. Keys share locks, of which Postgres has only thousands.
        lock_names(db, (f"{connection} {crc32(key.encode()) % _LOCKS}" for key in keys))
        size = select(func.count()).where(case_alerts.c.case_id == cases.c.id).scalar_subquery()
        rows = db.execute(
            ids_naming(self.institution, "case", keys)
            .add_columns(record_keys.c.key, cases.c.data, cases.c.kind, cases.c.status, cases.c.verdict_id, size)
            .join(cases, cases.c.id == record_keys.c.record_id)
            .where(cases.c.connection == connection, cases.c.source == HUB_SOURCE)
            .order_by(cases.c.seq)
        )
        found: dict[str, _Candidate] = {}
        for hub_id, key, data, kind, status, verdict_id, count in rows:
            actor_id, is_open = data.get("subject", {}).get("actor_id"), status == "open" and verdict_id is None
            self._by_key[key].append(found.setdefault(hub_id, _Candidate(hub_id, kind, actor_id, is_open, count)))
        if still_open := [case.id for case in found.values() if case.is_open]:
            d = deliveries.c
            traces = (d.lease, d.log, d.steps, d.in_doubt)
            untouched = (d.kind == "case", d.state == "pending", *(trace.is_(None) for trace in traces))
            unsent = select(d.record_id, d.id).where(among(d.record_id, still_open), *untouched).with_for_update()
            for case_id, delivery_id in db.execute(unsent):
                found[case_id].unsent = delivery_id

    def _case_for(self, alert: Alert, subject: Subject | None, keys: set[str], referral: Referral) -> _Candidate:
        sink, actor_id = self.target.service, subject.actor_id if subject else None
        assert isinstance(sink, CaseSink)
        same_subject = [
            case
            for key in sorted(keys)
            for case in self._by_key[key]
            if case.kind == alert.case_kind and (actor_id is None or case.actor_id in (None, actor_id))
        ]
        with_room = [case for case in same_subject if case.is_open and case.size < sink.max_alerts]
        if case := next((case for case in with_room if case.unsent), None):
            if not referral.gather_seconds:  # this alert is not to wait
                hurry = update(deliveries).where(deliveries.c.id == case.unsent, deliveries.c.due_at > func.now())
                self.unit.db.execute(hurry.values(due_at=func.now()))
            return case
        if with_room and sink.extend:
            case = with_room[-1]
        else:
            new = Case(source_id=new_id(), kind=alert.case_kind, title=alert.title, subject=subject)
            case = self._open(new, same_subject[-1].id if same_subject else None, keys)
        case.unsent = self._queue(case, referral)
        return case

    def _open(self, case: Case, follows: str | None, keys: set[str]) -> _Candidate:
        columns = {"connection": self.target.connection.name, "follows": follows}
        self._new.append(item := prepare(case, Origin(self.institution, HUB_SOURCE), columns))
        opened = _Candidate(item.id, case.kind, case.subject.actor_id if case.subject else None)
        for key in keys:
            self._by_key[key].append(opened)
            row = {"institution": self.institution, "key": key, "record_type": "case", "record_id": item.id}
            self.unit.add(record_keys, row)
        return opened

    def _queue(self, case: _Candidate, referral: Referral) -> str:
        delivery: dict[str, Any] = {"kind": "case", "record_type": "case", "record_id": case.id}
        if referral.gather_seconds:
            delivery["due_at"] = self.unit.now + timedelta(seconds=referral.gather_seconds)
        where = {"connection": self.target.connection.name, "service": self.target.service.name}
        why = {"route": referral.route, "message_id": referral.message_id}
        return self.unit.queue({"institution": self.institution, **delivery, **where, **why})

    def _join(self, case: _Candidate, referral: Referral) -> None:
        case.size += 1
        row = {"case_id": case.id, "alert_id": referral.alert_id, "delivery_id": case.unsent}
        self.unit.add(case_alerts, {**row, "institution": self.institution, "connection": self.target.connection.name})

    def _save_new(self) -> None:
        save(self.unit, Origin(self.institution, HUB_SOURCE), self._new)


def _keys(alert: Alert, subject: Subject | None) -> set[str]:
    if alert.case_kind == "transaction_screening":  # clearing one payment must not release another
        return {f"transaction:{alert.transactions[0]}"} if len(alert.transactions) == 1 else set()
    return set(keys_of_subject(subject)) if subject else set()
