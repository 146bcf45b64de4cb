"""Which batch sends which original message. Its payments may be spread over batches that run at the same time."""

import random
import time
from collections.abc import Mapping

from hub.sdk import Context, NotYet

_CLAIMING = "claiming_originals/"
_ABANDONED_SECONDS = 600


async def claim(wanted: Mapping[str, str], context: Context) -> set[str]:
    """Given the message of each event, returns the messages that this batch is to send.

    A message belongs to the first event that claims it, in whichever batch that event is retried.
    Each batch commits a flag before it looks for the others', so at most one finds itself alone and goes on.
    """
    if not wanted:
        return set()
    own_flag = _CLAIMING + context.id
    context.remember(own_flag, time.time())
    await context.commit()
    try:
        flags = await context.recall_all(_CLAIMING)
        if any(flag != own_flag and time.time() - float(at) < _ABANDONED_SECONDS for flag, at in flags.items()):
            raise NotYet("another batch is claiming its messages", random.uniform(0.2, 3))
        owners = {each: await context.recall(f"originals/{each}") for each in set(wanted.values())}
        for event_id, original_id in wanted.items():
            if owners[original_id] is None:
                owners[original_id] = event_id
                context.remember(f"originals/{original_id}", event_id)
    finally:
        context.remember(own_flag, None)
    await context.commit()
    return {each for each, owner in owners.items() if owner in wanted}
