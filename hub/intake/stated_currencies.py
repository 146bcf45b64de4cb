"""A currency that one alert of a network states replaces the guesses in the others."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from hub.config import Connection
from hub.domain import Alert, Money
from hub.domain.guesses import in_stated_currency, stated_amounts
from hub.intake.network_members import network_of, stored_in
from hub.records.saving import Editor
from hub.runtime.unit import Origin, Unit
from hub.sdk import Item


def share_currencies(
    unit: Unit, connection: Connection, origin: Origin, items: Sequence[Item]
) -> tuple[list[Item], bool]:
    """The items with their guesses corrected, and whether any stored alert was corrected too."""
    arrived = [item for item in items if isinstance(item, Alert)]
    stored = stored_in(unit, connection, set(filter(None, map(network_of, arrived))))
    stated: defaultdict[str | None, dict[str, Money]] = defaultdict(dict)
    for alert in filter(network_of, (*(held.record for held in stored), *arrived)):
        stated[network_of(alert)] |= stated_amounts(alert)

    def corrected(alert: Alert) -> Alert:
        return in_stated_currency(alert, stated[network_of(alert)])

    # One that comes again is corrected by its new copy, so that it gets one new version and not two.
    again = {alert.source_id for alert in arrived}
    wrong = {held.id for held in stored if held.record.source_id not in again and corrected(held.record) != held.record}
    editor = Editor(unit, "alert", wrong)
    for hub_id, held in editor.held.items():
        assert isinstance(held.record, Alert)
        is_holders = held.row.institution == origin.institution  # no other institution may read this message
        theirs = replace(origin, institution=held.row.institution, message_id=held.message_id)
        editor.replace(origin if is_holders else theirs, hub_id, corrected(held.record))
    editor.write()
    return [corrected(item) if isinstance(item, Alert) else item for item in items], bool(wrong)
