"""All that the hub has on one case or one customer, in one document, for an auditor or a court."""

from base64 import b64encode
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import Any, Literal, cast

from pydantic import BaseModel, Field
from sqlalchemy import Table, select

from hub.cases import membership
from hub.cases.verdict_history import RecordedVerdict
from hub.decisions.rows import ScreeningRow
from hub.decisions.views import Screening
from hub.decisions.views import show as show_screenings
from hub.domain import Actor, Alert, Case, Record, RecordType, Transaction
from hub.domain.identity import RECORD_CLASSES
from hub.imports.files import CHANNEL as FILE_CHANNEL
from hub.operations.queries.deliveries import Delivery
from hub.operations.queries.messages import RawMessage, read_message
from hub.operations.queries.outlines import FindingOutline, OtherAlert, about_others, findings_on, other_alerts
from hub.operations.queries.records import rows_of_actor, show
from hub.operations.queries.views import (
    StoredAccount,
    StoredActor,
    StoredAlert,
    StoredCase,
    StoredTransaction,
    StoredVerdict,
)
from hub.operations.queries.wording import Wording
from hub.records.dossiers import named_by
from hub.records.loading import load, row_by_id, stored_of
from hub.records.originals import load_original
from hub.records.resolver import Resolver
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import among
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.flow import events, messages
from hub.store.tables.records import RECORD_TABLES, cases, record_versions, verdicts
from hub.store.tables.screenings import screenings

MOST_RAW_BYTES = 64 * 1024 * 1024
MOST_OF_A_TYPE = 10_000


class EarlierVersion(BaseModel):
    record_id: str
    version: int
    created_at: datetime
    record: dict[str, Any]


class RoutedEvent(BaseModel):
    type: str
    record_type: str
    record_id: str
    version: int | None
    message_id: str | None
    configuration: str | None = Field(description="The digest of the configuration that it was routed under.")
    routes: dict[str, str] | None = Field(description="What each listening route made of it.")
    created_at: datetime


class EvidenceMessage(RawMessage):
    omitted: Literal["purged", "file", "size"] | None = Field(
        description="Why there is no body. For `size`, ask `GET /v1/messages/{id}`."
    )


class PaymentMessage(BaseModel):
    sha256: str
    message_type: str
    transaction_ids: list[str]
    base64: str | None = Field(description="Null where the export would grow too large.")


class _Records(BaseModel):
    exported_at: datetime
    alerts: list[StoredAlert]
    transactions: list[StoredTransaction]
    accounts: list[StoredAccount]
    actors: list[StoredActor]
    versions: list[EarlierVersion] = Field(
        description="Of a case and its alerts, or of all that is a customer's. So are the next four."
    )
    events: list[RoutedEvent]
    deliveries: list[Delivery]
    verdicts: list[StoredVerdict]
    messages: list[EvidenceMessage]
    originals: list[PaymentMessage] = Field(description="The messages that its imported payments came in.")
    people: dict[str, str] = Field(description="The name of each caller in a verdict's `decided_by`.")


class Evidence(_Records):
    case: StoredCase


class ActorEvidence(_Records):
    actor: StoredActor
    cases: list[StoredCase]
    screenings: list[Screening]
    other_alerts: list[OtherAlert] = Field(description="Alerts that touch this customer, and are not about them.")
    findings: list[FindingOutline]
    truncated: bool = Field(description=f"Whether it holds only the newest {MOST_OF_A_TYPE:,} records of some type.")


def gather_evidence(unit: Unit, institution: str, case_id: str) -> Evidence:
    row = row_by_id(unit, cases, institution, case_id)
    alert_ids = [each.alert_id for each in membership.of_cases(unit, [case_id])[case_id]]
    own: list[Stored[Record]] = [stored_of(Case, row), *load(unit, Alert, alert_ids).values()]
    named = named_by(Resolver(unit, institution, own), own)
    case = cast(StoredCase, show(unit, "case", [row])[0])
    return Evidence(case=case, **_History(unit, institution, [held.id for held in own]).told(own, named))


def gather_actor_evidence(unit: Unit, institution: str, actor_id: str) -> ActorEvidence:
    """Other customers are in it only as these records and their messages name them."""
    row = row_by_id(unit, RECORD_TABLES["actor"], institution, actor_id)
    own: list[Stored[Record]] = [stored_of(Actor, row)]
    truncated, others = False, set[str]()
    for record_type in ("account", "transaction", "alert", "case"):
        rows, has_more = rows_of_actor(unit, institution, record_type, actor_id, MOST_OF_A_TYPE)
        if record_type == "alert":
            others = about_others(unit, rows, actor_id)
        own += [stored_of(RECORD_CLASSES[record_type], each) for each in rows if each.id not in others]
        truncated |= has_more
    s = screenings.c
    asked = unit.db.execute(select(screenings).where(among(s.record_id, [it.id for it in own])).order_by(s.created_at))
    screened = show_screenings(unit, [ScreeningRow.of(each) for each in asked])
    history = _History(unit, institution, [*(held.id for held in own), *(each.id for each in screened)])
    told = history.told(own, own)
    told |= {"cases": history.records("case", own), "screenings": screened}
    ids = {held.id for held in own}
    told["other_alerts"] = other_alerts(unit, actor_id, ids, others)
    told["findings"] = findings_on(unit, institution, ids.union(each.id for each in screened))
    return ActorEvidence(actor=told["actors"][0], truncated=truncated, **told)


class _History:
    def __init__(self, unit: Unit, institution: str, record_ids: Sequence[str]) -> None:
        """`record_ids` are of those whose history is told."""
        self._unit, self._institution, self._ids = unit, institution, record_ids
        self._bytes_left = MOST_RAW_BYTES

    def told(self, own: Sequence[Stored[Record]], named: Sequence[Stored[Record]]) -> dict[str, Any]:
        """The fields that all evidence has. `named` are the payments, accounts and actors to show."""
        routed, sent, given = self.about(events), self.deliveries(), self.about(verdicts)
        reopened = {row.id: row.reopened_at for row in self._rows(cases, "id", {each.record_id for each in given})}
        callers = {row.data.get("decided_by") or "" for row in given if row.connection is None} - {""}
        return {
            "people": Wording(self._unit).people(callers),
            "exported_at": self._unit.now,
            "alerts": self.records("alert", own),
            **{f"{each}s": self.records(each, named) for each in ("transaction", "account", "actor")},
            "versions": list(self.versions(own)),
            "events": [RoutedEvent(**each._asdict()) for each in routed],
            "deliveries": [Delivery.of(each) for each in sent],
            "verdicts": [
                StoredVerdict.of(RecordedVerdict.of(each), reopened.get(each.record_id))
                for each in given
                if not each.echo
            ],
            "messages": list(self.messages({it.message_id for it in (*routed, *sent, *given) if it.message_id})),
            "originals": self.originals([held for held in named if isinstance(held.record, Transaction)]),
        }

    def _rows(self, table: Table, column: str, ids: Collection[str], order: str = "seq") -> list[AnyRow]:
        query = select(table).where(among(table.c[column], ids), table.c.institution == self._institution)
        return list(self._unit.db.execute(query.order_by(table.c[order])))

    def _has_room_for(self, size: int) -> bool:
        if fits := size <= self._bytes_left:
            self._bytes_left -= size
        return fits

    def about(self, table: Table) -> list[AnyRow]:
        return self._rows(table, "record_id", self._ids)

    def records(self, record_type: RecordType, found: Sequence[Stored[Record]]) -> list[Any]:
        return show(self._unit, record_type, self._rows(RECORD_TABLES[record_type], "id", {held.id for held in found}))

    def deliveries(self) -> list[AnyRow]:
        """With the batches that carried any of them, which hold the attempts."""
        own = self.about(deliveries)
        return own + self._rows(deliveries, "id", {row.batch_id for row in own if row.batch_id})

    def versions(self, own: Sequence[Stored[Record]]) -> Iterator[EarlierVersion]:
        kinds = {held.id: type(held.record) for held in own}
        for row in self._rows(record_versions, "record_id", self._ids, order="version"):
            record = kinds[row.record_id].model_validate(row.data).model_dump()
            yield EarlierVersion(record_id=row.record_id, version=row.version, created_at=row.created_at, record=record)

    def messages(self, ids: set[str]) -> Iterator[EvidenceMessage]:
        m = messages.c
        query = select(m.id, m.source, m.connection, m.channel, m.sender, m.size, m.received_at).order_by(m.id)
        query = query.add_columns(m.body.is_not(None).label("is_kept"))
        for row in self._unit.db.execute(query.where(among(m.id, ids), m.institution == self._institution)):
            head = row._asdict()
            if not head.pop("is_kept"):
                omitted = "file" if row.channel == FILE_CHANNEL else "purged"
            elif not self._has_room_for(row.size):
                omitted = "size"
            else:
                yield EvidenceMessage(**read_message(self._unit, self._institution, row.id).model_dump(), omitted=None)
                continue
            yield EvidenceMessage.model_validate({**head, "body": None, "encoding": None, "omitted": omitted})

    def originals(self, payments: Sequence[Stored[Record]]) -> list[PaymentMessage]:
        found: dict[str, PaymentMessage] = {}
        for payment in payments:
            if original := load_original(self._unit, payment):
                if original.id not in found:
                    content = (
                        b64encode(original.content).decode() if self._has_room_for(len(original.content)) else None
                    )
                    found[original.id] = PaymentMessage(
                        sha256=original.id, message_type=original.message_type, transaction_ids=[], base64=content
                    )
                found[original.id].transaction_ids.append(payment.id)
        return list(found.values())
