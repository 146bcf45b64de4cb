"""Applying status reports and recalls to their payments, whichever arrives first.

A new payment looks for its updates, and a new update for its payments. Two transactions at once would each miss the
other, so payments look under a shared lock, and updates are stored under the same lock held alone. They look only
after that commit: by then each payment has either committed or will see them.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sqlalchemy import ColumnElement, Table, func, select, union

from hub.domain import Transaction
from hub.domain.identity import derived_id
from hub.domain.jsontext import dump_json
from hub.intake.payment_matching import speaks_of
from hub.records.keys import reference_keys
from hub.records.saving import Editor, Prepared
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.sdk import PaymentUpdate
from hub.store.bulk import among, among_texts, rows_of, with_defaults
from hub.store.statements import Statement
from hub.store.tables.imports import payment_updates
from hub.store.tables.records import transactions

_PAYMENTS_AT_A_TIME = 1000
_INSERT = Statement(
    "INSERT INTO payment_updates ({}) SELECT {} FROM {} r ON CONFLICT DO NOTHING RETURNING id".format(
        *with_defaults(payment_updates), rows_of(payment_updates, "rows")
    )
)

_Keys = Mapping[str, str]


class _News(NamedTuple):
    update: PaymentUpdate
    origin: Origin


def take_updates(hub: Hub, origin: Origin, updates: Sequence[PaymentUpdate]) -> int:
    """Returns how many were new. Known ones are applied too, as a run that was cut short may only have stored them."""
    with hub.unit(origin.institution) as unit:
        lock_updates(unit, origin)
        new = _store(unit, origin, updates)
    with hub.unit(origin.institution) as unit:
        ids = _ids_with(unit, transactions, origin, map(_keys, updates))
    news = [_News(update, origin) for update in updates]
    for start in range(0, len(ids), _PAYMENTS_AT_A_TIME):
        transact(hub, origin.institution, partial(_apply, ids=ids[start : start + _PAYMENTS_AT_A_TIME], news=news))
    return new


def take_updates_now(unit: Unit, origin: Origin, updates: Sequence[PaymentUpdate]) -> None:
    """For a transaction that began with `lock_updates`, and so keeps all payments waiting until it has committed."""
    _store(unit, origin, updates)
    ids = _ids_with(unit, transactions, origin, map(_keys, updates))
    _apply(unit, ids, [_News(update, origin) for update in updates])


def lock_updates(unit: Unit, origin: Origin) -> None:
    unit.db.execute(select(func.pg_advisory_xact_lock(_lock(origin))))


def _store(unit: Unit, origin: Origin, updates: Sequence[PaymentUpdate]) -> int:
    whose = {"institution": origin.institution, "source": origin.source}
    rows: list[dict[str, object]] = [
        {"id": derived_id(*whose.values(), "payment_update", update.change.source_id), **whose, **_keys(update)}
        | {"data": update.model_dump(exclude_defaults=True), "history": origin.history, "message_id": origin.message_id}
        for update in updates
    ]
    return len(_INSERT.run(unit.db, rows=dump_json(rows)))


def catch_up(unit: Unit, origin: Origin, items: Iterable[Prepared]) -> None:
    """Give payments that were just written the updates that came before them."""
    keys = {
        item.id: reference_keys(item.record.uetr, item.record.references)
        for item in items
        if isinstance(item.record, Transaction) and (item.record.uetr or item.record.references)
    }
    if not any(keys.values()):
        return
    unit.db.execute(select(func.pg_advisory_xact_lock_shared(_lock(origin))))
    if ids := _ids_with(unit, payment_updates, origin, keys.values()):
        news = [
            _News(
                PaymentUpdate.model_validate(row.data),
                replace(origin, message_id=row.message_id, history=origin.history or row.history),
            )
            for row in unit.db.execute(select(payment_updates).where(among(payment_updates.c.id, ids)))
        ]
        _apply(unit, keys, news)


def _lock(origin: Origin) -> ColumnElement[int]:
    return func.hashtextextended(f"payment_updates:{origin.institution}:{origin.source}", 0)


def _keys(update: PaymentUpdate) -> _Keys:
    """The message's id is a key only where nothing narrower is, as it leads to every payment in that message."""
    keys = reference_keys(update.uetr, update.references)
    return {column: key for column, key in keys.items() if column != "message_reference"} or keys


def _ids_with(unit: Unit, table: Table, origin: Origin, keys: Iterable[_Keys]) -> list[str]:
    by_column: defaultdict[str, set[str]] = defaultdict(set)
    for each in keys:
        for column, key in each.items():
            by_column[column].add(key)
    if not by_column:
        return []
    # Whose the rows are is checked here, so that the planner has no choice but each key's own index.
    found = select(table.c.id, table.c.institution, table.c.source)
    rows = unit.db.execute(
        union(*(found.where(among_texts(table.c[name], by_column[name])) for name in sorted(by_column)))
    )
    return sorted(row.id for row in rows if (row.institution, row.source) == (origin.institution, origin.source))


def _apply(unit: Unit, ids: Iterable[str], news: Sequence[_News]) -> None:
    by_key: defaultdict[tuple[str, str], list[_News]] = defaultdict(list)
    for each in news:
        for key in _keys(each.update).items():
            by_key[key].append(each)
    editor = Editor(unit, "transaction", set(ids))
    for hub_id, held in editor.held.items():
        payment = held.record
        assert isinstance(payment, Transaction)
        keys = reference_keys(payment.uetr, payment.references).items()
        near = {each.update.change.source_id: each for key in keys for each in by_key.get(key, ())}
        known = {change.source_id for change in payment.status_changes}
        for update, origin in sorted(near.values(), key=partial(_in_order, payment)):
            if update.change.source_id not in known and speaks_of(update, payment):
                payment = payment.changed(update.change)
                editor.replace(origin, hub_id, payment)
    editor.write()


def _in_order(payment: Transaction, news: _News) -> tuple[float, str]:
    change = news.update.change
    return (change.at or payment.occurred_at).timestamp(), change.source_id
