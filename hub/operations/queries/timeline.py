"""One record's story, from the raw message to the verdict's return: "where did this alert go?"."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, Literal, get_args

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Text, cast, func, or_, select

from hub.cases import membership
from hub.domain import RecordType, Verdict
from hub.operations.queries.deliveries import Attempt, Delivery
from hub.records.loading import load_versions
from hub.runtime.unit import Unit
from hub.store.bulk import AnySelect, among
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.flow import events, findings, messages
from hub.store.tables.records import alerts, case_alerts, cases, verdicts
from hub.store.tables.screenings import screenings

Step = Literal["message", "event", "verdict", "case", "delivery", "attempt", "finding"]
"""Steps of one transaction have one time, and are told in this order."""

_MOST_OF_A_KIND = 500
_WHY_IT_LEFT: dict[membership.Reason, str] = {
    "corrected": "it is not about the case's subject",
    "not_taken_in": "nothing shows that the case had it while it was open",
    "gathered": "its customer has another case",
    "removed": "the case was submitted again without it",
}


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
    attempt: Attempt | None = None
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
        *map(_joining, joins),
        *map(_leaving, departures[-_MOST_OF_A_KIND:]),
        *story.deliveries(family),
        *story.verdicts(family),
        *story.findings({*own, *(row.case_id for row in joins)}),
    ]
    entries += story.messages({record.message_id, *(entry.message_id for entry in entries)})
    entries.sort(key=lambda entry: (entry.at, get_args(Step).index(entry.type)))
    return Timeline(items=entries, truncated=story.truncated)


class _Story:
    def __init__(self, unit: Unit, record_type: RecordType, record: AnyRow) -> None:
        self._unit, self._type, self._record = unit, record_type, record
        self.truncated = False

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
            select(case_alerts, at, alerts.c.source, alerts.c.source_id)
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
            entry = _entry(row, "event", row.created_at, _routing_in_words(row))
            entry.event_type, entry.version = row.type, row.version
            entry.configuration, entry.routes = row.configuration, row.routes or {}
            if row.type.endswith(".updated") and row.version:
                old, new = versions.get((hub_id, row.version - 1)), versions.get((hub_id, row.version))
                if old and new:
                    entry.changed = [name for name, value in new.record if value != getattr(old.record, name)]
            yield entry

    def deliveries(self, family: set[str]) -> Iterator[Entry]:
        """An alert's story has its cases' deliveries, and a case's has the verdicts that return for its alerts."""
        d = deliveries.c
        query = select(deliveries).where(among(d.record_id, family))
        if self._type == "case":
            query = query.where((d.record_id == self._record.id) | (d.kind == "verdict"))
        rows = self._latest(query, d.seq)
        batches = select(deliveries).where(among(d.id, {row.batch_id for row in rows if row.batch_id}))
        for row in (*rows, *self._latest(batches, d.seq)):
            delivery, by = Delivery.of(row), f" by route {row.route}" if row.route else ""
            summary = f"{row.event_type or row.kind.capitalize()} queued for {row.connection}{by}: {delivery.state}"
            entry = _entry(row, "delivery", row.created_at, summary)
            yield entry.model_copy(update={"delivery": delivery, "configuration": row.configuration})
            for attempt in delivery.log:
                summary = f"Attempt at {row.connection}: {attempt.result}"
                yield _entry(row, "attempt", attempt.at, summary).model_copy(update={"attempt": attempt})

    def verdicts(self, family: set[str]) -> Iterator[Entry]:
        for row in self._latest(select(verdicts).where(among(verdicts.c.record_id, family)), verdicts.c.seq):
            verdict, how = Verdict.model_validate(row.data), "read back from" if row.echo else "through"
            summary = f"Verdict on the {row.record_type} {how} {row.connection or 'the API'}: {verdict.outcome}"
            yield _entry(row, "verdict", row.recorded_at, summary).model_copy(update={"verdict": verdict})

    def findings(self, about: set[str]) -> Iterator[Entry]:
        named = or_(*(cast(findings.c.record_ids, Text).contains(hub_id) for hub_id in about))
        for row in self._latest(select(findings).where(named), findings.c.seq):
            yield _entry(row, "finding", row.created_at, f"Finding {row.kind} ({row.state}): {row.summary}")

    def messages(self, ids: set[str | None]) -> Iterator[Entry]:
        m = messages.c
        query = select(m.id, m.institution, m.source, m.connection, m.channel, m.received_at)
        for row in self._latest(query.where(among(m.id, filter(None, ids))), m.id):
            entry = _entry(row, "message", row.received_at, f"Message from {row.source} on {row.channel}")
            yield entry.model_copy(update={"message_id": row.id})


def _entry(row: AnyRow, step: Step, at: datetime, summary: str) -> Entry:
    shared = {name: row._mapping.get(name) for name in ("id", "record_type", "record_id", "connection", "message_id")}
    return Entry.model_validate({"at": at, "type": step, "summary": summary, **shared})


def _joining(row: AnyRow) -> Entry:
    where = f" for {row.connection}" if row.connection else ""
    entry = _entry(row, "case", row.at, f"Alert {row.source_id} from {row.source} put in a case{where}")
    return entry.model_copy(update={"id": row.case_id, "record_type": "alert", "record_id": row.alert_id})


def _leaving(row: AnyRow) -> Entry:
    entry = _entry(row, "case", row.left_at, f"Alert taken out of a case: {_WHY_IT_LEFT[row.reason]}")
    return entry.model_copy(update={"id": row.case_id, "record_type": "alert", "record_id": row.alert_id})


def _routing_in_words(event: AnyRow) -> str:
    results = "; ".join(f"route {name} {result}" for name, result in (event.routes or {}).items())
    version = f", version {event.version}" if event.version else ""
    decision = f", {event.data['decision']}" if event.record_type == "screening" and event.data else ""
    return f"{event.type}{version}{decision}: {results or 'no route applies'}"
