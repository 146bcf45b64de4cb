"""Noticing that a file gives one id to different records, of which the hub would keep only the last."""

from hub.domain import Record, Transaction
from hub.sdk import Scratch


class SeenIds:
    def __init__(self) -> None:
        self._seen = Scratch("TEXT", cache_mb=1)

    def check(self, key: str, content: int, place: str, record: Record) -> None:
        """Raises `ValueError` unless the row is the first with its id, a copy of that one, or a later version."""
        versioned = record.source_updated_at or (type(record) is Transaction and record.status)
        version = _version(record) if versioned else ""
        seen = self._seen.swap(key, (content, place, version))
        if seen and seen[0] != content and not _follows(version, seen[2]):
            self._seen.swap(key, seen)
            raise ValueError(
                f"source_id: {record.source_id[:80]!r} is repeated: {seen[1]} has this id with other content. Give "
                "each record an id of its own, such as by joining columns in a --mapping, or add source_updated_at"
            )

    def close(self) -> None:
        self._seen.close()


def _version(record: Record) -> str:
    """What stays, and after a space what changes: the time of the update, or the status of one payment."""
    if record.source_updated_at or not isinstance(record, Transaction):
        return f"updated {record.source_updated_at}"
    debtor, creditor = record.debtor, record.creditor
    payment = (record.amount.value, debtor.account_number or debtor.name, creditor.account_number or creditor.name)
    return f"{hash(payment)} {record.status}"


def _follows(version: str, earlier: str) -> bool:
    return version != earlier and version.partition(" ")[0] == earlier.partition(" ")[0]
