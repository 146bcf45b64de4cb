"""What of a record is copied out of its document, so that it can be found."""

import re
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import unquote

from hub.domain import Account, Actor, Alert, Case, Party, Record, References, Transaction, normalise_account_number
from hub.domain.identity import derived_id
from hub.domain.names import search_words
from hub.records.references import further_parties
from hub.store.bulk import storable

_SIDES = (
    ("debtor_number", "debtor_actor", "debtor_account"),
    ("creditor_number", "creditor_actor", "creditor_account"),
)
PAYMENT_COLUMNS = (
    *_SIDES[0],
    *_SIDES[1],
    "uetr",
    "message_reference",
    "end_to_end_id",
    "instruction_key",
    "transaction_key",
)


def number_key(account_number: str) -> str:
    return f"number:{normalise_account_number(account_number)}"


def name_keys(names: Iterable[str | None]) -> set[str]:
    return {f"name:{word}" for name in names if name for word in search_words(name)}


def _keys_of_party(party: Party) -> Iterator[str]:
    if party.actor_id:
        yield f"actor:{party.actor_id}"
    if party.account_id:
        yield f"account:{party.account_id}"
    if party.account_number:
        yield number_key(party.account_number)


def _keys_of_parts(source_id: str) -> set[str]:
    """Adapters join a vendor's ids, percent-encoded, with `:` or `/`. People know an alert by one of those."""
    parts = re.split("[:/]", source_id, maxsplit=3)
    return {f"part:{storable(unquote(part))}" for part in parts if part} if len(parts) > 1 else set()


def keys_of(record: Record) -> set[str]:
    """Its rows in `record_keys`. They only lead to candidates: the resolver says which record a reference means."""
    if isinstance(record, Transaction):  # its debtor and creditor have columns, which cost less
        return {key for party in further_parties(record) for key in _keys_of_party(party)}
    if isinstance(record, Alert):
        named = name_keys(each.name for each in record.subjects if not each.actor_id)
        return _keys_of_parts(record.source_id) | named | ({f"alert:{record.part_of}"} if record.part_of else set())
    if isinstance(record, Account):
        holders = (f"actor:{holder.actor_id}" for holder in record.holders)
        return {*map(number_key, record.numbers), *holders, *name_keys([record.name])}
    return name_keys(record.names) if isinstance(record, Actor) else set()


def reference_keys(uetr: str | None, references: References | None) -> dict[str, str]:
    """By column. Instruction and transaction ids often start at 1 in each message, so they are keyed with its id."""
    keys = {"uetr": uetr.lower()} if uetr else {}
    if references is None:
        return keys
    if references.end_to_end_id:
        keys["end_to_end_id"] = references.end_to_end_id
    if message := references.message_id:
        keys["message_reference"] = message
        if references.instruction_id:
            keys["instruction_key"] = derived_id(message, references.instruction_id)
        if references.transaction_id:
            keys["transaction_key"] = derived_id(message, references.transaction_id)
    return keys


def columns_of(record: Record) -> dict[str, Any]:
    """A column that is left out is null."""
    if isinstance(record, Transaction):
        columns = reference_keys(record.uetr, record.references)
        for party, (number, actor, account) in zip((record.debtor, record.creditor), _SIDES, strict=True):
            if party.account_number:
                columns[number] = normalise_account_number(party.account_number)
            if party.actor_id:
                columns[actor] = party.actor_id
            if party.account_id:
                columns[account] = party.account_id
        return columns
    if isinstance(record, Alert):
        return {"kind": record.kind, "score": record.score}
    if isinstance(record, Case):
        return {"kind": record.kind, "status": record.status}
    return {}
