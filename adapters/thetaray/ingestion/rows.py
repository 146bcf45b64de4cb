"""A batch of events as each connector's rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from adapters.thetaray.layout import RECORDS, Layout, as_text
from adapters.thetaray.pinning import pinned
from hub.sdk import Context, Event, Refused


@dataclass(frozen=True)
class Laid:
    """One record's rows. They go or stay together: an on-us payment may have two."""

    event_id: str
    hub_id: str
    rows: list[dict[str, str | None]]


async def lay_out(
    connectors: Mapping[str, Layout], events: Sequence[Event], context: Context
) -> tuple[dict[str, list[Laid]], dict[str, Refused]]:
    """The rows by connector, and the events that gave none.

    The first attempt's refusals stand for the later ones. A record that has become complete in the meantime would
    otherwise be counted as sent with a file that left without it.
    """
    by_type = {RECORDS[layout.record]: (name, layout) for name, layout in connectors.items()}
    subjects = {event.id: event.subject for event in events if event.subject}
    needs_accounts = any(layout.by_leg for layout in connectors.values())
    dossier = await context.dossier(list(subjects.values()) if needs_accounts else [])
    laid: dict[str, list[Laid]] = defaultdict(list)
    refused: dict[str, Refused] = {}
    for event_id, stored in subjects.items():
        try:
            if type(stored.record) not in by_type:
                raise Refused("the payment has no message that ThetaRay takes, and no connector has a layout for it")
            connector, layout = by_type[type(stored.record)]
            rows = [{name: as_text(cell) for name, cell in row.items()} for row in layout.rows(stored.record, dossier)]
            laid[connector].append(Laid(event_id, stored.id, rows))
        except Refused as error:
            refused[event_id] = error
    first = await pinned(context, "refused", {event_id: str(error) for event_id, error in refused.items()})
    refused |= {event_id: Refused(reason) for event_id, reason in first.items() if event_id not in refused}
    kept = {
        connector: [each for each in records if each.event_id not in refused] for connector, records in laid.items()
    }
    return {connector: records for connector, records in kept.items() if records}, refused
