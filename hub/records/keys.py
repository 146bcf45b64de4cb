"""What of a record is copied out of its document, so that it can be found."""

import re
from typing import Any
from urllib.parse import unquote

from hub.domain import Account, Alert, Case, Party, Record, References, Subject, Transaction, normalise_account_number
from hub.domain.identity import derived_id
from hub.store.bulk import storable

PAYMENT_COLUMNS = (
    "debtor_number",
    "creditor_number",
    "uetr",
    "message_reference",
    "end_to_end_id",
    "instruction_key",
    "transaction_key",
)


def number_key(account_number: str) -> str:
    return f"number:{normalise_account_number(account_number)}"


def keys_of_subject(who: Subject | Party) -> list[str]:
    keys = [f"actor:{who.actor_id}"] if who.actor_id else []
    if who.account_id:
        keys.append(f"account:{who.account_id}")
    if who.account_number:
        keys.append(number_key(who.account_number))
    return keys


def _keys_of_parts(source_id: str) -> set[str]:
    """Adapters join a vendor's ids, percent-encoded, with `:` or `/`. People know an alert by one of those."""
    parts = re.split("[:/]", source_id, maxsplit=3)
    return {f"part:{storable(unquote(part))}" for part in parts if part} if len(parts) > 1 else set()


def keys_of(record: Record) -> set[str]:
    """Its rows in `record_keys`. Payments have none: they are too many, and have columns of their own."""
    if isinstance(record, Alert):
        keys = {key for subject in record.subjects for key in keys_of_subject(subject)}
        keys |= _keys_of_parts(record.source_id)
        if record.part_of:
            keys.add(f"alert:{record.part_of}")
        return keys.union(f"transaction:{source_id}" for source_id in record.transactions)
    if isinstance(record, Account):
        return {*map(number_key, record.numbers), *(f"actor:{holder.actor_id}" for holder in record.holders)}
    if isinstance(record, Case) and record.subject:
        return set(keys_of_subject(record.subject))
    return set()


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
        if number := record.debtor.account_number:
            columns["debtor_number"] = normalise_account_number(number)
        if number := record.creditor.account_number:
            columns["creditor_number"] = normalise_account_number(number)
        return columns
    if isinstance(record, Alert):
        return {"kind": record.kind, "score": record.score}
    if isinstance(record, Case):
        return {"kind": record.kind, "status": record.status}
    return {}
