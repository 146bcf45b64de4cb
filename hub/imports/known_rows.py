"""Rows that the hub has already, though their content or their id does not show it."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import closing
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import Text, func, select

from hub.domain import Transaction
from hub.domain.identity import record_id
from hub.domain.jsontext import dump_json, parse_trusted_json
from hub.imports.known_entries import Claims, KnownEntries
from hub.imports.scratch import Scratch
from hub.records.saving import Prepared
from hub.runtime.unit import Origin, Unit
from hub.sdk import EntryKeys, FormerId, Row, TrackedRow
from hub.store.bulk import among, rows_with
from hub.store.statements import AnyRow
from hub.store.tables.records import RECORD_TABLES, transactions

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
        earlier.add(source_id, _amount(Decimal(amount)))


def unmatched_among(earlier: Scratch, rows: Iterable[Row]) -> Unmatched:
    with closing(earlier):
        for row in rows:
            if isinstance(row.item, Transaction):
                earlier.remove(row.item.source_id)
                if isinstance(row, TrackedRow) and row.former:
                    earlier.remove(row.former.source_id)
        return Unmatched(earlier.count_values())


def not_yet_known(
    unit: Unit, origin: Origin, items: Sequence[tuple[Prepared, Tracking]], unmatched: Unmatched | None
) -> list[Prepared]:
    if not unmatched and all(tracking is UNTRACKED for _, tracking in items):
        return [item for item, _ in items]

    def former_id(item: Prepared, former: FormerId) -> str:
        return record_id(origin.institution, origin.source, item.type, former.source_id)

    stored: dict[str, AnyRow] = {}
    for kind in {item.type for item, _ in items}:
        own = [(item, tracking) for item, tracking in items if item.type == kind]
        ids = [item.id for item, tracking in own if unmatched or (tracking != UNTRACKED and not tracking.entry)]
        ids += [former_id(item, tracking.former) for item, tracking in own if tracking.former]
        found = rows_with(RECORD_TABLES[kind].c.id, ids).c
        stored |= {row.id: row for row in unit.db.execute(select(found.id, found.data))} if ids else {}
    is_pending = {hub_id: row.data.get("status") == "pending" for hub_id, row in stored.items()}
    new = []
    for item, (former, is_final, entry) in items:
        payment = item.record if isinstance(item.record, Transaction) else None
        is_booked = payment is not None and payment.status != "pending"
        if item.id in is_pending:
            adds = payment and item.id in stored and _particulars(vars(payment)) > _particulars(stored[item.id].data)
            if is_final and not entry and not (is_booked and (is_pending[item.id] or adds)):
                continue
        else:
            had_other_id = former and _is_that_row(stored.get(former_id(item, former)), former)
            if had_other_id or (unmatched and payment and unmatched.take(payment)):
                continue
        is_pending[item.id] = not is_booked
        new.append(item)
    return new


def to_store(
    unit: Unit, origin: Origin, items: Sequence[tuple[Prepared, Tracking]], unmatched: Unmatched | None, claims: Claims
) -> list[list[Prepared]]:
    """The records that each row gives, without the rows that give none."""
    new = not_yet_known(unit, origin, items, unmatched)
    keys = {id(item): tracking.entry for item, tracking in items if tracking.entry}
    known = KnownEntries(unit, origin, [(item, keys[id(item)]) for item in new if id(item) in keys], claims)
    found = (known.take(item, keys[id(item)]) if id(item) in keys else [item] for item in new)
    return [records for records in found if records]


def _particulars(payment: Mapping[str, Any]) -> set[str]:
    """Which of them it gives. A notification may lack the names that the statement then has."""
    parties = {side: dict(payment.get(side) or {}) for side in _SIDES}
    given = {f"{side}.{key}" for side in _SIDES for key in ("name", "account_number") if parties[side].get(key)}
    return given | {key for key in ("remittance", "uetr") if payment.get(key)}


def _is_that_row(stored: AnyRow | None, former: FormerId) -> bool:
    if stored is None:
        return False
    extra = stored.data.get("extra", {})
    return all(
        extra.get(name, value) == value for name, value in parse_trusted_json(dump_json(former.extra or {})).items()
    )


def _amount(value: Decimal) -> str:
    return f"{value.normalize():f}"
