"""A source's word that it withdraws a report, which an adapter gives as an alert with `extra.retraction`.

It accuses nobody, so it is not stored as an alert and opens no case. Nor does it clear anybody: each institution
concerned gets a finding that names its alerts on the same account, and decides those itself.

A network that is withdrawn is remembered, since its members also come by themselves and need not say so.
"""

from collections.abc import Collection, Sequence

from sqlalchemy import select

from hub import findings
from hub.config import Connection
from hub.domain import Alert, normalise_account_number
from hub.domain.identity import derived_id, record_id
from hub.intake.network_members import network_of, stored_in
from hub.intake.splitting import Claims, accounts_in, split
from hub.records.links import number_ids, watchers
from hub.records.loading import load
from hub.runtime.unit import Unit
from hub.sdk import Finding, Item
from hub.store.bulk import among_texts
from hub.store.tables.records import record_keys

_OWN_REPORT = "trace_type"
"""The code of the reason in which an alert says what it was reported as."""
_SUMMARY = (
    "The source of some alerts has withdrawn a report that led to them. Review the alerts named, and anything that was"
    " done because of them."
)


def set_retractions_apart(unit: Unit, connection: Connection, items: Sequence[Item]) -> tuple[list[Item], list[Alert]]:
    """What is to be stored, and what is withdrawn. A member that states a report of its own is in both."""
    withdrawn = _withdrawn_networks(unit, connection, [item for item in items if isinstance(item, Alert)])
    kept, retractions = [], []
    for item in items:
        if isinstance(item, Alert) and (_is_retraction(item) or network_of(item) in withdrawn):
            retractions.append(item)
            if _is_retraction(item) or not any(reason.code == _OWN_REPORT for reason in item.reasons):
                continue
        kept.append(item)
    return kept, retractions


def take_retractions(unit: Unit, connection: Connection, alerts: Sequence[Alert], unlinked: Collection[str]) -> bool:
    """`unlinked` are the alerts of the same message. Returns whether any retraction was new."""
    unit.flush()
    concerned: list[tuple[str, Alert]] = []
    for alert in alerts:
        parts = split(alert, unit.config.owners, Claims()).parts if connection.settings.distribute else {}
        concerned += (parts or {connection.institution: alert}).items()
    listed = {alert.source_id for alert in alerts}
    members = stored_in(unit, connection, {alert.source_id for alert in alerts if alert.kind == "mule_network"})
    concerned += [(held.institution, held.record) for held in members if held.record.source_id not in listed]
    is_news = False
    for institution, part in concerned:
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


def _is_retraction(alert: Alert) -> bool:
    return alert.extra.get("retraction") is True


def _withdrawn_networks(unit: Unit, connection: Connection, alerts: Sequence[Alert]) -> set[str]:
    """Those of these alerts' networks that are withdrawn now, or were before."""
    keys = {name: f"retracted:{connection.name}:{name}" for name in filter(None, map(network_of, alerts))}
    if not keys:
        return set()
    c, holder = record_keys.c, connection.institution
    before = set(unit.db.scalars(select(c.key).where(c.institution == holder, among_texts(c.key, keys.values()))))
    now = {alert.source_id for alert in alerts if alert.kind == "mule_network" and _is_retraction(alert)}
    for name in now:
        hub_id = record_id(holder, connection.name, "alert", name)
        unit.add(record_keys, {"institution": holder, "key": keys[name], "record_type": "alert", "record_id": hub_id})
    return now | {name for name, key in keys.items() if key in before}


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
        and (held.id == same or (number in _suspects(held.record) and not _is_a_later_report(held.record, retraction)))
    )
    return tuple(sorted(found))


def _is_a_later_report(alert: Alert, retraction: Alert) -> bool:
    """The account has been reported anew, in another network."""
    is_later = bool(alert.raised_at and retraction.raised_at and alert.raised_at > retraction.raised_at)
    return is_later and (network_of(alert) is None or network_of(alert) != network_of(retraction))
