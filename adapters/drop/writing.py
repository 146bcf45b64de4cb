"""Writing a batch of events as one file, once.

A reader may take the file away at any moment, so its absence proves nothing. What tells, after a crash, whether it was
published is the staged copy: publishing uses that up.
"""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from itertools import count

from adapters.drop.manifest import PUBLISH_FILE, STAGE_FILE
from adapters.drop.names import events_name
from adapters.drop.place import Place, reason
from hub.domain import dump_json
from hub.sdk import AdapterError, Context, Event, OutcomeUnknown, Unavailable

_VANISHED = "vanished"


async def write_events(place: Place, folder: str, connection: str, events: Sequence[Event], context: Context) -> None:
    name, content = events_name(connection, context.created_at, context.id), await asyncio.to_thread(_lines, events)
    for number in count():
        if await _write(place, folder, name, content, str(number), context):
            break
    with suppress(OSError, AdapterError):  # the file is out, whatever becomes of this
        await place.sweep(folder, name)


def _lines(events: Sequence[Event]) -> bytes:
    envelopes = ({"id": it.id, "type": it.type, "timestamp": it.occurred_at, "data": it.data} for it in events)
    return b"".join(dump_json(each) + b"\n" for each in envelopes)


async def _write(place: Place, folder: str, name: str, content: bytes, key: str, context: Context) -> bool:
    """Returns False if somebody has removed what an earlier attempt staged."""
    is_fresh = was_in_doubt = False

    async def stage() -> str:
        nonlocal is_fresh
        is_fresh = True
        return await place.stage(folder, name, content)

    async def publish() -> str:
        try:
            is_published = await place.publish(folder, name, token)
        except OSError as error:
            raise OutcomeUnknown(f"{name} could not be given its name: {reason(error)}") from None
        return name if is_published or was_in_doubt else _VANISHED  # the call in doubt may have come through late

    async def look_up() -> str | None:
        nonlocal was_in_doubt
        was_in_doubt = not is_fresh
        return None if await place.is_staged(folder, name, token) else name

    token = await context.step(STAGE_FILE, stage, key=key)
    if await context.step(PUBLISH_FILE, publish, key=key, lookup=look_up) != _VANISHED:
        return True
    if is_fresh:
        raise Unavailable("something removes the hub's temporary files before they are finished")
    return False
