"""A source's word that it withdraws a report, which an adapter gives as an alert with `extra.retraction`.

It accuses nobody, so it is not stored as an alert and opens no case. Nor does it clear anybody: each institution
concerned gets a finding that names its alerts on the same account, and decides those itself.
"""

from collections.abc import Collection, Sequence

from hub import findings
from hub.config import Connection
from hub.domain import Alert, normalise_account_number
from hub.domain.identity import derived_id, record_id
from hub.intake.splitting import Claims, accounts_in, split
from hub.records.links import number_ids, watchers
from hub.records.loading import load
from hub.runtime.unit import Unit
from hub.sdk import Finding, Item

_SUMMARY = (
    "The source of some alerts has withdrawn a report that led to them. Review the alerts named, and anything that was"
    " done because of them."
)


def is_retraction(item: Item) -> bool:
    return isinstance(item, Alert) and item.extra.get("retraction") is True


def take_retractions(unit: Unit, connection: Connection, items: Sequence[Item], unlinked: Collection[str]) -> bool:
    """`unlinked` are the alerts of the same message. Returns whether any retraction was new."""
    unit.flush()
    is_news = False
    for alert in (item for item in items if isinstance(item, Alert)):
        parts = split(alert, unit.config.owners, Claims()).parts if connection.settings.distribute else {}
        for institution, part in (parts or {connection.institution: alert}).items():
            report = part.part_of or part.source_id
            for number in sorted(_suspects(part)) or [""]:
                earlier = _earlier(unit, institution, connection.name, part, number, unlinked)
                if earlier or number or not accounts_in(part):  # a victim's bank has nothing to review
                    key, details = derived_id(report, number), {"report": report}
                    finding = Finding(
                        kind="report_retracted", key=key, summary=_SUMMARY, details=details, record_ids=earlier
                    )
                    is_news |= findings.report(unit, institution, connection.name, finding)
    return is_news


def _suspects(alert: Alert) -> set[str]:
    numbers = (each.account_number for each in alert.subjects if each.role in ("primary", "related"))
    return {normalise_account_number(number) for number in numbers if number}


def _earlier(
    unit: Unit, institution: str, source: str, retraction: Alert, number: str, unlinked: Collection[str]
) -> tuple[str, ...]:
    """A source may also retract under the id of the alert itself."""
    same = record_id(institution, source, "alert", retraction.source_id)
    candidates = {same, *unlinked, *watchers(unit, number_ids(institution, [number]))}
    found = (
        held.id
        for held in load(unit, Alert, candidates).values()
        if (held.institution, held.source) == (institution, source)
        and (held.id == same or number in _suspects(held.record))
    )
    return tuple(sorted(found))
