"""One record's story, from the raw message to the verdict's return: "where did this alert go?"."""

from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal, get_args

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Text, cast, func, or_, select

from hub.cases import membership
from hub.domain import RecordType, Verdict
from hub.operations.queries.deliveries import Attempt, Delivery
from hub.operations.queries.wording import ACTIONS, WARNINGS, Wording
from hub.records.loading import load_versions
from hub.runtime.unit import Unit
from hub.store.bulk import AnySelect, among, among_texts
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.flow import events, findings, messages
from hub.store.tables.records import alerts, case_alerts, cases, verdicts
from hub.store.tables.screenings import screenings
from hub.store.tables.security import audit

Step = Literal["message", "action", "event", "verdict", "case", "delivery", "attempt", "finding"]

_MOST_OF_A_KIND = 500


class Entry(BaseModel):
    """Beyond the first three, a field is null where it does not apply to the type."""

    at: datetime
    type: Step
    summary: str
    id: str | None = Field(default=None, description="Of the message, verdict, case, delivery or finding.")
    record_type: str | None = None
    record_id: str | None = Field(default=None, description="What it is about: the record or one tied to it.")
    connection: str | None = None
    message_id: str | None = None
    event_type: str | None = None
    version: int | None = None
    changed: list[str] | None = Field(default=None, description="The fields that differ from the version before.")
    configuration: str | None = None
    routes: dict[str, str] | None = Field(default=None, description="What each listening route made of the event.")
    delivery: Delivery | None = None
    attempt: Attempt | None = Field(default=None, description="Of several in a row that ended alike, the last.")
    times: int | None = Field(default=None, description="How many attempts it stands for.")
    verdict: Verdict | None = None


class Timeline(BaseModel):
    items: list[Entry]
    truncated: bool = Field(description=f"Only the latest {_MOST_OF_A_KIND} of each type are told.")


def read_timeline(unit: Unit, record_type: RecordType, record: AnyRow) -> Timeline:
    story = _Story(unit, record_type, record)
    joins = story.memberships()
    departures = membership.departures_of(unit, "case_id" if record_type == "case" else "alert_id", [record.id])
    own = {record.id, *unit.db.scalars(select(screenings.c.id).filter_by(record_id=record.id))}
    family = {*own, *(row.case_id for row in joins), *(row.alert_id for row in joins)}
    entries = [
        *story.events(own),
        *(_in_case(row, row.at, story.words.joining(row)) for row in joins),
        *(_in_case(row, row.left_at, story.words.leaving(row)) for row in departures[-_MOST_OF_A_KIND:]),
        *story.deliveries(family),
        *story.verdicts(family),
        *story.findings({*own, *(row.case_id for row in joins)}),
    ]
    entries += story.messages({record.message_id, *(entry.message_id for entry in entries)})
    entries.sort(key=_place)
    return Timeline(items=entries, truncated=story.truncated)


class _Story:
    def __init__(self, unit: Unit, record_type: RecordType, record: AnyRow) -> None:
        self._unit, self._type, self._record = unit, record_type, record
        self.truncated, self.words = False, Wording(unit)

    def _latest(self, query: AnySelect, order: ColumnElement[Any]) -> Sequence[AnyRow]:
        own = query.where(query.selected_columns.institution == self._record.institution)
        rows = self._unit.db.execute(own.order_by(order.desc()).limit(_MOST_OF_A_KIND + 1)).all()
        self.truncated |= len(rows) > _MOST_OF_A_KIND
        return rows[:_MOST_OF_A_KIND][::-1]

    def memberships(self) -> Sequence[AnyRow]:
        """No time is kept of an alert's being put in a case: it is when the later of the two came to be."""
        if self._type not in ("alert", "case"):
            return []
        member = case_alerts.c
        at = func.greatest(alerts.c.created_at, cases.c.created_at, deliveries.c.created_at).label("at")
        query = (
            select(case_alerts, at, alerts.c.source, alerts.c.data["title"].astext.label("title"))
            .join_from(case_alerts, alerts, alerts.c.id == member.alert_id)
            .join(cases, cases.c.id == member.case_id)
            .outerjoin(deliveries, deliveries.c.id == member.delivery_id)
        )
        return self._latest(query.where(member[f"{self._type}_id"] == self._record.id), at)

    def events(self, about: set[str]) -> Iterator[Entry]:
        hub_id = self._record.id
        rows = self._latest(select(events).where(among(events.c.record_id, about)), events.c.seq)
        versions = load_versions(self._unit, [(self._type, hub_id, row.version) for row in rows if row.version])
        for row in rows:
            entry = _entry(row, "event", row.created_at, "")
            entry.event_type, entry.version = row.type, row.version
            entry.configuration, entry.routes = row.configuration, row.routes or {}
            if row.type.endswith(".updated") and row.version:
                old, new = versions.get((hub_id, row.version - 1)), versions.get((hub_id, row.version))
                if old and new:
                    entry.changed = [name for name, value in new.record if value != getattr(old.record, name)]
            entry.summary = self.words.event(row, entry.changed)
            yield entry

    def deliveries(self, family: set[str]) -> Iterator[Entry]:
        """An alert's story has its cases' deliveries, and a case's has the verdicts that return for its alerts."""
        d = deliveries.c
        query = select(deliveries).where(among(d.record_id, family))
        if self._type == "case":
            query = query.where((d.record_id == self._record.id) | (d.kind == "verdict"))
        rows = self._latest(query, d.seq)
        batches = select(deliveries).where(among(d.id, {row.batch_id for row in rows if row.batch_id}))
        rows = [*rows, *self._latest(batches, d.seq)]
        actions = list(self._actions({row.id: row for row in rows}, family))
        yield from actions
        for row in rows:
            delivery = Delivery.of(row)
            entry = _entry(row, "delivery", row.created_at, self.words.queued(row, delivery.state))
            yield entry.model_copy(update={"delivery": delivery, "configuration": row.configuration})
            breaks = sorted(each.at for each in actions if each.id == row.id)
            alike = groupby((((it.result, bisect(breaks, it.at)), it) for it in delivery.log), itemgetter(0))
            for run in ([attempt for _, attempt in some] for _, some in alike):
                entry = _entry(row, "attempt", run[0].at, self.words.attempts(row, run))
                yield entry.model_copy(update={"attempt": run[-1], "times": len(run)})

    def _actions(self, sent: Mapping[str, AnyRow], family: set[str]) -> Iterator[Entry]:
        """What operators did to these deliveries, and the warnings that these alerts led to."""
        a = audit.c
        query = select(audit).where(among_texts(a.target, {*sent, *family}), a.action.in_([*ACTIONS, *WARNINGS]))
        rows = [row for row in self._latest(query, a.seq) if row.target in sent or "to" in (row.details or {})]
        people = self.words.people({row.actor for row in rows})
        for row in rows:
            summary = self.words.action(row, sent.get(row.target), people[row.actor])
            yield Entry(at=row.at, type="action", summary=summary, id=row.target if row.target in sent else None)

    def verdicts(self, family: set[str]) -> Iterator[Entry]:
        rows = self._latest(select(verdicts).where(among(verdicts.c.record_id, family)), verdicts.c.seq)
        people = self.words.people({row.data.get("decided_by") or "" for row in rows if row.connection is None})
        for row in rows:
            verdict = Verdict.model_validate(row.data)
            entry = _entry(row, "verdict", row.recorded_at, self.words.verdict(row, verdict, people))
            yield entry.model_copy(update={"verdict": verdict})

    def findings(self, about: set[str]) -> Iterator[Entry]:
        named = or_(*(cast(findings.c.record_ids, Text).contains(hub_id) for hub_id in about))
        for row in self._latest(select(findings).where(named), findings.c.seq):
            yield _entry(row, "finding", row.created_at, self.words.finding(row))

    def messages(self, ids: set[str | None]) -> Iterator[Entry]:
        m = messages.c
        query = select(m.id, m.institution, m.source, m.connection, m.channel, m.received_at)
        for row in self._latest(query.where(among(m.id, filter(None, ids))), m.id):
            entry = _entry(row, "message", row.received_at, self.words.message(row))
            yield entry.model_copy(update={"message_id": row.id})


def _entry(row: AnyRow, step: Step, at: datetime, summary: str) -> Entry:
    shared = {name: row._mapping.get(name) for name in ("id", "record_type", "record_id", "connection", "message_id")}
    return Entry.model_validate({"at": at, "type": step, "summary": summary, **shared})


def _in_case(row: AnyRow, at: datetime, summary: str) -> Entry:
    about = {"id": row.case_id, "record_type": "alert", "record_id": row.alert_id, "connection": row.connection}
    return Entry(at=at, type="case", summary=summary, **about)


def _place(entry: Entry) -> tuple[datetime, int]:
    """Steps of one transaction have one time, and a cause is told before its effect."""
    follows_a_verdict = entry.event_type in ("verdict.recorded", "screening.decided")
    return entry.at, get_args(Step).index("delivery" if follows_a_verdict else entry.type)
