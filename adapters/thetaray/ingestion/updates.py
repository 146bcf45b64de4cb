"""A payment goes to monitoring once. ThetaRay only appends, so the row of an update would count as a second payment."""

from collections.abc import Awaitable, Callable, Mapping, Sequence

from adapters.thetaray import ledger
from adapters.thetaray.pinning import pinned
from hub.sdk import Context, Event, NotSent, Refused

Send = Callable[[Sequence[Event], Context], Awaitable[Mapping[str, Refused | NotSent]]]

_HAS_IT = NotSent("ThetaRay has this payment already. It cannot change a row, and would count a second one too")


async def each_payment_once(send: Send, events: Sequence[Event], context: Context) -> dict[str, Refused | NotSent]:
    """An update still goes if it is the first that the route selects, or if ThetaRay rejected the earlier row."""
    updates = {
        event.id: event.subject.id
        for event in events
        if event.type == "transaction.updated" and event.is_follow_up and event.subject
    }
    rejected = await ledger.rejected(context) if updates else set()
    corrections = await pinned(context, "corrections", [key for key, hub_id in updates.items() if hub_id in rejected])
    left_out: dict[str, Refused | NotSent] = {key: _HAS_IT for key in updates if key not in corrections}
    left_out.update(await send([event for event in events if event.id not in left_out], context))
    for event_id in updates.keys() - left_out.keys():
        ledger.mark_rejected(context, updates[event_id], is_rejected=False)
    return left_out
