"""What a delivery's attempts sent, and what they were answered."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from hub.delivery.call_log import LONGEST_BODY, clear, load_calls
from hub.delivery.vendor_view import event_for
from hub.records.loading import load_versions
from hub.runtime.unit import Unit
from hub.sdk import EventSink
from hub.sdk.exchanges import Exchange
from hub.store.statements import AnyRow


class CallBody(BaseModel):
    body: str | None = Field(description="As text. Null if it was empty, or was not kept since it may hold secrets.")
    size: int = Field(description="In bytes, before it was cut.")
    truncated: bool


class CallRequest(CallBody):
    method: str
    url: str | None = Field(description="Null, like the bodies, where you may not see them.")
    headers: dict[str, str]


class CallReply(CallBody):
    status: int


class Call(BaseModel):
    id: str
    attempt: int = Field(description="Its place in the delivery's `log`, from 1.")
    at: datetime = Field(description="When that attempt began.")
    result: str = Field(description="How that attempt ended.")
    request: CallRequest
    reply: CallReply | None = Field(description="Null if none came, and for a call that is not HTTP.")
    rebuilt: bool = Field(description="Whether the request was built again, under today's settings, and not stored.")
    calls_left_out: int = Field(description="Of an attempt with very many, those in the middle are not kept.")


def calls_of(unit: Unit, delivery: AnyRow, *, with_content: bool) -> list[Call]:
    """Without content, as for a shared connection whose calls may speak of other banks, only their outline is told."""
    stored, found = load_calls(unit, delivery.id), []
    for number, entry in enumerate(delivery.log or (), 1):
        at, is_rebuilt = datetime.fromisoformat(entry["at"]), "status" in entry
        about = {"attempt": number, "at": at, "result": entry["result"], "rebuilt": is_rebuilt}
        for place, each in enumerate([_rebuilt(unit, delivery, entry["status"])] if is_rebuilt else stored.get(at, ())):
            said = _shown(
                each if with_content else Exchange(each.method, "", {}, None, status=each.status, sizes=each.sizes)
            )
            left_out = entry.get("calls_left_out", 0)
            found.append(Call(id=f"{number}.{place + 1}", **about, **said, calls_left_out=left_out))
    return found


def _rebuilt(unit: Unit, row: AnyRow, status: int) -> Exchange:
    connection = unit.config.connections.get(row.connection)
    sink = connection.offers.services.get(row.service) if connection else None
    call = Exchange("POST", "", {}, None, status=status)
    if connection and isinstance(sink, EventSink) and sink.rebuild:
        versions = load_versions(unit, [(row.record_type, row.record_id, row.version)] if row.version else [])
        subject = versions.get((row.record_id, row.version))
        if subject or row.data:
            event = event_for(connection, row.id, row.event_type, row.created_at, row.data, subject)
            call.url, call.content = sink.rebuild(event)
            clear(call, connection.secret_spellings)
    return call


def _shown(call: Exchange) -> dict[str, Any]:
    request = CallRequest(
        method=call.method, url=call.url or None, headers=dict(call.headers), **_body(call.content, call.sizes[0])
    )
    reply = CallReply(status=call.status, **_body(call.reply, call.sizes[1])) if call.status else None
    return {"request": request, "reply": reply}


def _body(content: bytes | None, size: int) -> dict[str, Any]:
    text = content.decode(errors="replace") if content else None
    return {"body": text, "size": size, "truncated": bool(content) and size > LONGEST_BODY}
