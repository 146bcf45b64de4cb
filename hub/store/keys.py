"""What of a record is copied out of its document, so that it can be found."""

from typing import Any

from hub.domain import Account, Alert, Case, Party, Record, Subject, Transaction, normalise_account_number


def number_key(account_number: str) -> str:
    return f"number:{normalise_account_number(account_number)}"


def keys_of_subject(who: Subject | Party) -> list[str]:
    keys = [f"actor:{who.actor_id}"] if who.actor_id else []
    if who.account_id:
        keys.append(f"account:{who.account_id}")
    if who.account_number:
        keys.append(number_key(who.account_number))
    return keys


def keys_of(record: Record) -> set[str]:
    """Its rows in `record_keys`. Payments have none: they are too many, and have columns of their own."""
    if isinstance(record, Alert):
        keys = {key for subject in record.subjects for key in keys_of_subject(subject)}
        if record.part_of:
            keys.add(f"alert:{record.part_of}")
        return keys.union(f"transaction:{source_id}" for source_id in record.transactions)
    if isinstance(record, Account):
        return {*map(number_key, record.numbers), *(f"actor:{holder.actor_id}" for holder in record.holders)}
    if isinstance(record, Case) and record.subject:
        return set(keys_of_subject(record.subject))
    return set()


def columns_of(record: Record) -> dict[str, Any]:
    if isinstance(record, Transaction):
        debtor, creditor, references = record.debtor.account_number, record.creditor.account_number, record.references
        return {
            "uetr": record.uetr and record.uetr.lower(),
            "debtor_number": debtor and normalise_account_number(debtor),
            "creditor_number": creditor and normalise_account_number(creditor),
            "message_reference": references and references.message_id,
            "end_to_end_id": references and references.end_to_end_id,
        }
    if isinstance(record, Alert):
        return {"kind": record.kind, "score": record.score}
    if isinstance(record, Case):
        return {"kind": record.kind, "status": record.status}
    return {}
