"""Rows that the hub has already, though their content or their id does not show it."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import closing
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import Text, func, select

from hub.domain import Transaction
from hub.domain.jsontext import dump_json, parse_trusted_json
from hub.imports.entry_likeness import is_another_payment
from hub.imports.known_entries import Claims, KnownEntries
from hub.imports.ledger import Document, Ledger, hub_id_of
from hub.imports.remarks import Remarks
from hub.records.saving import Prepared, prepare
from hub.runtime.unit import Unit
from hub.sdk import EntryKeys, FormerId, Row, Scratch, TrackedRow
from hub.store.bulk import among
from hub.store.tables.records import transactions

_SIDES = ("debtor", "creditor", "ultimate_debtor", "ultimate_creditor")


class Tracking(NamedTuple):
    former: FormerId | None = None
    is_final: bool = False
    entry: EntryKeys | None = None


UNTRACKED = Tracking()


class Unmatched:
    """The payments that data format 1 made of a file, and that no row of it has the id of today.

    They were misread then. Each stands for one row of its amount, which would otherwise count twice.
    """

    def __init__(self, amounts: Mapping[str, int]) -> None:
        self.left, self.taken = Counter(amounts), 0

    def take(self, payment: Transaction) -> bool:
        if self.left[amount := _amount(payment.amount.value)] <= 0:
            return False
        self.left[amount] -= 1
        self.taken += 1
        return True

    def copy(self) -> "Unmatched":
        same = Unmatched(self.left)
        same.taken = self.taken
        return same


def note_payments(unit: Unit, message_ids: Collection[str], earlier: Scratch) -> None:
    value = func.json_extract_path_text(transactions.c.data, "amount", "value", type_=Text)
    query = select(transactions.c.source_id, value).where(among(transactions.c.message_id, message_ids))
    for source_id, amount in unit.db.execute(query.execution_options(yield_per=10_000)):
        earlier.swap(source_id, (_amount(Decimal(amount)),))


def unmatched_among(earlier: Scratch, rows: Iterable[Row]) -> Unmatched:
    with closing(earlier):
        for row in rows:
            if isinstance(row.item, Transaction):
                earlier.swap(row.item.source_id, ())
                if isinstance(row, TrackedRow) and row.former:
                    earlier.swap(row.former.source_id, ())
        return Unmatched(Counter(amount for left in earlier.values() for amount in left))


class KnownRows:
    """For one batch of rows."""

    def __init__(self, ledger: Ledger, claims: Claims, remarks: Remarks, unmatched: Unmatched | None = None) -> None:
        self._ledger, self._claims, self._remarks, self._unmatched = ledger, claims, remarks, unmatched
        self._stored: dict[str, Document] = {}
        self._is_pending: dict[str, bool] = {}

    def to_store(self, items: Sequence[tuple[Prepared, Tracking]]) -> list[list[Prepared]]:
        """The records that each row gives, which are none for a copy."""
        if not self._unmatched and all(tracking is UNTRACKED for _, tracking in items):
            return [[item] for item, _ in items]
        self._load(items)
        new = [(self._unless_known(item, tracking), tracking.entry) for item, tracking in items]
        entries = [(item, entry) for item, entry in new if item and entry]
        known = KnownEntries(self._ledger, entries, self._claims, self._remarks)
        return [(known.take(item, entry) if entry else [item]) if item else [] for item, entry in new]

    def _load(self, items: Sequence[tuple[Prepared, Tracking]]) -> None:
        for kind in {item.type for item, _ in items}:
            own = [(item, tracking) for item, tracking in items if item.type == kind]
            ids = [item.id for item, it in own if self._unmatched or (it != UNTRACKED and not it.entry)]
            names = [
                name for _, it in own if it.former for name in (it.former.source_id, *self._pending_ids(it.former))
            ]
            ids += [hub_id_of(self._ledger.origin, name, kind) for name in names]
            self._stored |= self._ledger.documents(kind, ids) if ids else {}
        self._is_pending = {hub_id: data.get("status") == "pending" for hub_id, data in self._stored.items()}

    def _pending_ids(self, former: FormerId) -> Sequence[str]:
        return former.while_pending() if former.while_pending and self._ledger.has_format_1 else ()

    def _unless_known(self, item: Prepared, tracking: Tracking) -> Prepared | None:
        former, is_final, entry = tracking
        payment = item.record if isinstance(item.record, Transaction) else None
        is_booked = payment is not None and payment.status != "pending"
        if item.id in self._is_pending:
            held = self._stored.get(item.id)
            adds = payment and held and _particulars(vars(payment)) > _particulars(held)
            if is_final and not entry and not (is_booked and (self._is_pending[item.id] or adds)):
                if payment and held and not is_booked and is_another_payment(Transaction.model_validate(held), payment):
                    self._remarks.add("passed over", payment.source_id)
                return None
        elif former and self._had_id(item, former):
            return None
        elif former and payment and (name := self._pending_record(payment, former)):
            return prepare(payment.model_copy(update={"source_id": name}), self._ledger.origin) if is_booked else None
        elif self._unmatched and payment and self._unmatched.take(payment):
            return None
        self._is_pending[item.id] = not is_booked
        return item

    def _had_id(self, item: Prepared, former: FormerId) -> bool:
        hub_id = hub_id_of(self._ledger.origin, former.source_id, item.type)
        if not _is_that_row(self._stored.get(hub_id), former):
            return False
        is_pending = former.while_pending and isinstance(item.record, Transaction) and item.record.status == "pending"
        return not is_pending or self._claims.take_former(hub_id)

    def _pending_record(self, payment: Transaction, former: FormerId) -> str | None:
        """The id under which data format 1 stored this row while it was pending. Each stands for one row of a file."""
        is_in_doubt = False
        for name in self._pending_ids(former):
            held = self._stored.get(hub_id := hub_id_of(self._ledger.origin, name))
            if not _is_that_row(held, former):
                is_in_doubt |= self._is_pending.get(hub_id, False)
            elif self._claims.take_former(hub_id):
                return name
        if is_in_doubt and payment.status != "pending":
            self._remarks.add("pending before", payment.source_id)
        return None


def _particulars(payment: Mapping[str, Any]) -> set[str]:
    """Which of them it gives. A notification may lack the names that the statement then has."""
    parties = {side: dict(payment.get(side) or {}) for side in _SIDES}
    given = {f"{side}.{key}" for side in _SIDES for key in ("name", "account_number") if parties[side].get(key)}
    return given | {key for key in ("remittance", "uetr") if payment.get(key)}


def _is_that_row(stored: Document | None, former: FormerId) -> bool:
    if stored is None:
        return False
    extra = stored.get("extra", {})
    return all(
        extra.get(name, value) == value for name, value in parse_trusted_json(dump_json(former.extra or {})).items()
    )


def _amount(value: Decimal) -> str:
    return f"{value.normalize():f}"
