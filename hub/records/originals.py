"""The message that an imported payment came in."""

from hashlib import sha256
from weakref import WeakValueDictionary

from sqlalchemy import select

from hub.domain import Record
from hub.runtime.unit import Unit
from hub.sdk import Original, Span, Stored
from hub.store.tables.imports import CHUNK_BYTES, file_chunks
from hub.store.tables.records import transactions

# A batch asks once for each payment, and one message may hold a hundred thousand.
_in_use: WeakValueDictionary[tuple[str, Span], Original] = WeakValueDictionary()


def original_column(message_id: str, span: Span) -> dict[str, object]:
    """The row's own `message_id` will not do: it moves on with each later version."""
    return {"original": [message_id, *span]}


def load_original(unit: Unit, stored: Stored[Record]) -> Original | None:
    """None for a record that did not come in a payment message, and once its file has been purged."""
    place = unit.db.scalar(select(transactions.c.original).where(transactions.c.id == stored.id))
    if place is None:
        return None
    message_id, span = place[0], Span(*place[1:])
    original = _in_use.get((message_id, span))
    if original is None and (content := _cut(unit, message_id, span)):
        original = _in_use[message_id, span] = Original(sha256(content).hexdigest(), span.message_type, content)
    return original


def _cut(unit: Unit, message_id: str, span: Span) -> bytes | None:
    first, last, c = span.start // CHUNK_BYTES, (span.end - 1) // CHUNK_BYTES, file_chunks.c
    query = select(c.body).where(c.message_id == message_id, c.number.between(first, last)).order_by(c.number)
    chunks = [unit.unseal(body) for body in unit.db.scalars(query)]
    if len(chunks) <= last - first:
        return None
    offset = first * CHUNK_BYTES
    return b"".join(chunks)[span.start - offset : span.end - offset]
