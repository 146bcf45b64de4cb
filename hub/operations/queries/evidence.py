"""All that the hub has on one case, in one document, for an auditor or a court."""

from base64 import b64encode
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlalchemy import Table, select

from hub.domain import Alert, Case, Record, RecordType, Transaction
from hub.imports.files import CHANNEL as FILE_CHANNEL
from hub.operations.queries.deliveries import Delivery
from hub.operations.queries.messages import read_message
from hub.operations.queries.records import View, show
from hub.records.bodies import verdict_body
from hub.records.dossiers import load_dossier
from hub.records.loading import load, row_by_id
from hub.records.originals import load_original
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import among
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.flow import events, messages
from hub.store.tables.records import RECORD_TABLES, cases, record_versions, verdicts

MOST_RAW_BYTES = 64 * 1024 * 1024

_EVENT_FIELDS = ("type", "record_type", "record_id", "version", "message_id", "configuration", "routes", "created_at")


def gather_evidence(unit: Unit, institution: str, case_id: str) -> dict[str, Any]:
    [case] = show(unit, "case", [row_by_id(unit, cases, institution, case_id)])
    own: list[Stored[Record]] = [*load(unit, Case, [case_id]).values(), *load(unit, Alert, case["alert_ids"]).values()]
    dossier, _ = load_dossier(unit, institution, own)
    file = _CaseFile(unit, institution, [held.id for held in own])
    records = {
        "alerts": file.records("alert", own),
        "transactions": file.records("transaction", list(dossier.transactions.values())),
        "accounts": file.records("account", list(dossier.accounts.values())),
        "actors": file.records("actor", list(dossier.actors.values())),
    }
    routed, sent, given = file.about(events), file.deliveries(), file.about(verdicts)
    message_ids = {row.message_id for row in (*routed, *sent, *given) if row.message_id}
    return {
        "exported_at": unit.now,
        "case": case,
        **records,
        "versions": list(file.versions(own)),
        "events": [{name: row._mapping[name] for name in _EVENT_FIELDS} for row in routed],
        "deliveries": [Delivery.of(row).model_dump() for row in sent],
        "verdicts": [verdict_body(row) for row in given if not row.echo],
        "messages": list(file.messages(message_ids)),
        "originals": file.originals(list(dossier.transactions.values())),
    }


class _CaseFile:
    def __init__(self, unit: Unit, institution: str, record_ids: Sequence[str]) -> None:
        """`record_ids` are the case's and its alerts'."""
        self._unit, self._institution, self._ids = unit, institution, record_ids
        self._bytes_left = MOST_RAW_BYTES

    def _rows(self, table: Table, column: str, ids: Collection[str], order: str = "seq") -> list[AnyRow]:
        query = select(table).where(among(table.c[column], ids), table.c.institution == self._institution)
        return list(self._unit.db.execute(query.order_by(table.c[order])))

    def _has_room_for(self, size: int) -> bool:
        if fits := size <= self._bytes_left:
            self._bytes_left -= size
        return fits

    def about(self, table: Table) -> list[AnyRow]:
        return self._rows(table, "record_id", self._ids)

    def records(self, record_type: RecordType, found: Sequence[Stored[Record]]) -> list[View]:
        return show(self._unit, record_type, self._rows(RECORD_TABLES[record_type], "id", {held.id for held in found}))

    def deliveries(self) -> list[AnyRow]:
        """With the batches that carried any of them, which hold the attempts."""
        own = self.about(deliveries)
        return own + self._rows(deliveries, "id", {row.batch_id for row in own if row.batch_id})

    def versions(self, own: Sequence[Stored[Record]]) -> Iterator[View]:
        kinds = {held.id: type(held.record) for held in own}
        for row in self._rows(record_versions, "record_id", self._ids, order="version"):
            record = kinds[row.record_id].model_validate(row.data).model_dump()
            yield {"record_id": row.record_id, "version": row.version, "created_at": row.created_at, "record": record}

    def messages(self, ids: set[str]) -> Iterator[View]:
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
                yield {**read_message(self._unit, self._institution, row.id).model_dump(), "omitted": None}
                continue
            yield {**head, "body": None, "encoding": None, "omitted": omitted}

    def originals(self, payments: Sequence[Stored[Transaction]]) -> list[View]:
        found: dict[str, View] = {}
        for payment in payments:
            if original := load_original(self._unit, payment):
                if original.id not in found:
                    fits = self._has_room_for(len(original.content))
                    content = b64encode(original.content).decode() if fits else None
                    about = {"sha256": original.id, "message_type": original.message_type}
                    found[original.id] = {**about, "transaction_ids": [], "base64": content}
                found[original.id]["transaction_ids"].append(payment.id)
        return list(found.values())
