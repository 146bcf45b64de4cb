"""What each attempt sent and was answered: cut to size, cleared of secrets, and sealed like any payload."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import lru_cache

import msgspec
from sqlalchemy import delete, select

from hub.delivery.context import JobContext
from hub.delivery.job import Ending
from hub.runtime.unit import Unit
from hub.sdk import EventSink
from hub.sdk.exchanges import Exchange
from hub.sdk.settings import HIDDEN
from hub.store.bulk import binary
from hub.store.tables.deliveries import delivery_calls

LONGEST_BODY = 32_768
MOST_CALLS = 20

_MARGIN = 4096  # secrets are looked for beyond the cut, so that none is left by half
_HIDDEN = HIDDEN.encode()
_TELLING = (b"secret", b"password", b"token", b"credential", b"key", b"signature", b"sig=")
_NAMED = rb"(?i:secret|password|token|credential|(?:api|access|account|private|storage|signing)[_-]?key|signature)"
_BY_NAME = re.compile(
    rb'(%b[\w-]{0,20}\\?"\s*:\s*\\?")[^"]+?(?=\\?")|((?:%b|[?&;](?:sig|key))=)[^&;"\s]+' % (_NAMED, _NAMED)
)
_SECRET_HEADER = re.compile(rb"authorization|cookie|key|" + _NAMED)
_encode, _decode = msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(list[Exchange]).decode


def note_calls(context: JobContext, ending: Ending) -> None:
    """A webhook that was taken without a word keeps only its status, since its request can be built again."""
    job, calls = context.job, context.exchanges
    if not (calls and ending.entry):
        return
    offers = context.connection.offers
    service = offers.services.get(job.service or "") if job.kind == "event" else None
    if isinstance(service, EventSink) and service.rebuild and ending.success and not any(it.reply for it in calls):
        ending.entry["status"] = calls[-1].status
        return
    command = offers.commands.get(job.service or "") if job.kind == "command" else None
    kept = calls if len(calls) <= MOST_CALLS else [*calls[: MOST_CALLS // 2], *calls[-MOST_CALLS // 2 :]]
    if len(kept) < len(calls):
        ending.entry["calls_left_out"] = len(calls) - len(kept)
    tokens = [slot.value.encode() for slot in context.client.transport.tokens.values() if slot.value]
    secrets = [*context.connection.secret_spellings, *tokens]
    for call in kept:
        clear(call, secrets, with_bodies=not (call.is_login or (command and command.admin_only)))
    ending.calls = _encode(kept)


def clear(call: Exchange, secrets: Sequence[bytes], *, with_bodies: bool = True) -> None:
    """A login, and a change of the vendor's set-up, may carry secrets that the hub does not know as such."""
    call.sizes = len(call.content or b""), len(call.reply or b"")
    call.url = _cleared(call.url.encode(), secrets).decode(errors="replace")
    call.headers = {
        name: HIDDEN if _is_for_a_secret(name) else _cleared(value.encode(), secrets).decode()
        for name, value in call.headers.items()
        if name not in ("user-agent", "accept", "accept-encoding")
    }
    call.content = _cleared(call.content, secrets) if call.content and with_bodies else None
    call.reply = _cleared(call.reply, secrets) if call.reply and with_bodies else None


@lru_cache(maxsize=256)
def _is_for_a_secret(header: str) -> bool:
    return bool(_SECRET_HEADER.search(header.encode()))


def _cleared(text: bytes, secrets: Sequence[bytes]) -> bytes:
    text = text[: LONGEST_BODY + _MARGIN]
    for secret in secrets:
        text = text.replace(secret, _HIDDEN)
    lower = text.lower()
    for word in _TELLING:
        if word in lower:
            return _BY_NAME.sub(lambda found: (found[1] or found[2]) + _HIDDEN, text)[:LONGEST_BODY]
    return text[:LONGEST_BODY]


def keep_calls(unit: Unit, endings: Iterable[Ending], attempts_kept: int) -> None:
    for ending in endings:
        job = ending.job
        if ending.calls and ending.entry:
            whose = {"delivery_id": job.id, "institution": job.institution, "at": ending.entry["at"]}
            unit.add(delivery_calls, {**whose, "body": binary(unit.seal(ending.calls))})
        if ending.entry and job.log and len(job.log) >= attempts_kept:
            outdated = delivery_calls.c.at <= datetime.fromisoformat(job.log[0]["at"])
            unit.db.execute(delete(delivery_calls).where(delivery_calls.c.delivery_id == job.id, outdated))


def load_calls(unit: Unit, delivery_id: str) -> dict[datetime, list[Exchange]]:
    """By when their attempt began."""
    rows = unit.db.execute(select(delivery_calls).where(delivery_calls.c.delivery_id == delivery_id)).all()
    return {row.at: _decode(unit.unseal(row.body)) for row in rows}
