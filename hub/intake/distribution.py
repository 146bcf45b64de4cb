"""Handing out what a shared connection brings to the institutions that it concerns.

The raw message stays with the connection's holder. Each institution gets a message of its own, which holds only its
part and to which its records point. An alert that finds no owner waits at the holder, in `unassigned`.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

from pydantic import BaseModel
from sqlalchemy import delete, func, select
from sqlalchemy.dialects.postgresql import insert

from hub import findings
from hub.audit import trail
from hub.config import Connection
from hub.domain import Alert, dump_json
from hub.domain.identity import record_id
from hub.domain.jsontext import parse_trusted_json
from hub.domain.merge import is_older, merge_copy
from hub.intake import inbox
from hub.intake.copies import copy_ids, supersede_others
from hub.intake.parking import apply_or_park
from hub.intake.reports import Report
from hub.intake.splitting import Claims, Split, accounts_in, is_network, split
from hub.records.loading import load_where
from hub.records.saving import Status, document, prepare, save
from hub.runtime.unit import Origin, Unit
from hub.sdk import AlertLink, AlertVerdict, Finding
from hub.store.bulk import among, among_texts, lock_names
from hub.store.ids import new_id
from hub.store.statements import AnyRow
from hub.store.tables.central import unassigned
from hub.store.tables.records import alerts, links

CHANNEL = "distributed"

_UPSERT = insert(unassigned)
_UPSERT = _UPSERT.on_conflict_do_update(
    index_elements=["id"],
    set_={name: _UPSERT.excluded[name] for name in ("alert", "waiting", "configuration", "message_id")},
)


@dataclass
class Distributed:
    alert_ids: list[str] = field(default_factory=list)
    statuses: list[Status] = field(default_factory=list)
    """Of each institution's copies, and of the alerts that wait."""
    holds_more: bool = False
    """Whether the holder now keeps something from this message for an owner yet to be found."""


def take_turn(unit: Unit, connection: str) -> None:
    """One distribution at a time for a connection, since its feeds bring the same alerts at once."""
    lock_names(unit.db, [f"distribution {connection}"])


def waiting_alert(unit: Unit, row: AnyRow) -> Alert:
    return Alert.model_validate(parse_trusted_json(unit.unseal(row.alert)))


def distribute_alerts(
    unit: Unit, origin: Origin, arrived: Sequence[Alert], claims: Claims | None = None
) -> Distributed:
    """`origin` is the holder's. `claims` are a supervisor's word on whose these alerts are."""
    take_turn(unit, origin.source)
    owners, result = unit.config.owners, Distributed()
    ids = [record_id(origin.institution, origin.source, "alert", alert.source_id) for alert in arrived]
    rows = {row.id: row for row in unit.db.execute(select(unassigned).where(among(unassigned.c.id, ids)))}
    before = {row_id: waiting_alert(unit, row) for row_id, row in rows.items()}
    merged: dict[str, Alert] = {}
    for row_id, alert in zip(ids, arrived, strict=True):
        earlier = merged.get(row_id) or before.get(row_id)
        merged[row_id] = (
            alert if earlier is None else earlier if is_older(alert, earlier) else merge_copy(earlier, alert)
        )
    splits = {row_id: split(alert, owners, claims or Claims()) for row_id, alert in merged.items()}
    if claims is None:
        doubtful = {row_id: merged[row_id] for row_id in merged if not splits[row_id].is_whole}
        for row_id, known in _earlier_claims(unit, origin, doubtful).items():
            splits[row_id] = split(merged[row_id], owners, known)
    _hand_out(unit, origin, splits.values(), result)

    left = {row_id: not each.parts for row_id, each in splits.items() if not each.is_whole}
    for row_id, is_waiting in left.items():
        is_same = before.get(row_id) == merged[row_id]
        result.holds_more |= not is_same
        if is_waiting:
            result.statuses.append("duplicate" if is_same else "updated" if row_id in rows else "created")
        if not is_same or (rows[row_id].waiting, rows[row_id].configuration) != (is_waiting, unit.config.digest):
            message_id = rows[row_id].message_id if is_same else origin.message_id
            _hold(unit, replace(origin, message_id=message_id), row_id, merged[row_id], is_waiting=is_waiting)
    if placed := rows.keys() - left.keys():
        unit.db.execute(delete(unassigned).where(among(unassigned.c.id, placed)))
    if {row_id for row_id in left if left[row_id]} != {row.id for row in rows.values() if row.waiting}:
        _report_waiting(unit, origin)
    return result


def distribute_reports(
    unit: Unit, connection: Connection, origin: Origin, reports: Sequence[Report]
) -> tuple[bool, list[Report]]:
    """Whether any told something new, and those that are about no alert which an institution has."""
    unit.flush()
    names = {report.alert for report in reports if isinstance(report, AlertVerdict | AlertLink)}
    own = select(alerts.c.source_id, alerts.c.institution).where(
        among(alerts.c.id, copy_ids(unit, origin.source, names)), ~alerts.c.superseded
    )
    linked = select(links.c.external_id, links.c.institution).where(
        among_texts(links.c.external_id, names), links.c.connection == connection.name, links.c.record_type == "alert"
    )
    holders = defaultdict(list)
    for name, institution in unit.db.execute(own.union(linked)):
        holders[name].append(institution)
    parts: defaultdict[str, list[Report]] = defaultdict(list)
    left = []
    for report in reports:
        found = holders[report.alert] if isinstance(report, AlertVerdict | AlertLink) else []
        for institution in found:
            parts[institution].append(_without_words(report) if len(found) > 1 else report)
        if not found:
            left.append(report)
    is_news = False
    for institution, part in sorted(parts.items()):
        theirs = replace(origin, institution=institution, message_id=new_id())
        if apply_or_park(unit, connection, theirs, part):
            _keep_part(unit, origin, theirs, {"reports": part})
            is_news = True
    return is_news, left


def _without_words(report: Report) -> Report:
    """A note on a whole network may speak of anyone's customers."""
    if not isinstance(report, AlertVerdict):
        return report
    return report.model_copy(update={"verdict": report.verdict.model_copy(update={"note": None})})


def _earlier_claims(unit: Unit, origin: Origin, doubtful: Mapping[str, Alert]) -> dict[str, Claims]:
    """A copy that names no bank follows the earlier ones, and so does each copy of an alert that was assigned."""
    row_ids = {alert.source_id: row_id for row_id, alert in doubtful.items()}
    copies = defaultdict(list)
    current = among(alerts.c.id, copy_ids(unit, origin.source, row_ids)) & ~alerts.c.superseded
    for held in load_where(unit, Alert, current) if row_ids else ():
        copies[row_ids[held.record.source_id]].append(held)
    return {
        row_id: Claims(
            found[0].institution if len(found) == 1 and not is_network(found[0].record) else None,
            {account.source_id: held.institution for held in found for account in accounts_in(held.record)},
        )
        for row_id, found in copies.items()
    }


def _hand_out(unit: Unit, origin: Origin, splits: Collection[Split], result: Distributed) -> None:
    parts = defaultdict(list)
    for each in splits:
        for institution, alert in each.parts.items():
            parts[institution].append(alert)
    for institution, part in sorted(parts.items()):
        theirs = replace(origin, institution=institution, message_id=new_id())
        items = [prepare(alert, theirs, {"connection": origin.connection}) for alert in part]
        statuses = save(unit, theirs, items)
        if {"created", "updated"}.intersection(statuses):
            _keep_part(unit, origin, theirs, {"alerts": part})
            written = [item for item, status in zip(items, statuses, strict=True) if status in ("created", "updated")]
            supersede_others(
                unit, theirs, [alert for item in written if not is_network(alert := cast(Alert, item.record))]
            )
        result.alert_ids += [item.id for item in items]
        result.statuses += statuses


def _keep_part(unit: Unit, origin: Origin, theirs: Origin, part: Mapping[str, Sequence[BaseModel]]) -> None:
    body = {name: [item.model_dump(exclude_defaults=True) for item in items] for name, items in part.items()}
    inbox.keep(unit, theirs, CHANNEL, dump_json(body))
    where = {"institution": theirs.institution, "message": theirs.message_id}
    trail.record(
        unit, origin.institution, f"connection:{origin.source}", "message.distributed", origin.message_id, where
    )


def _hold(unit: Unit, origin: Origin, row_id: str, alert: Alert, *, is_waiting: bool) -> None:
    whose = {"institution": origin.institution, "connection": origin.source, "message_id": origin.message_id}
    what = {"alert": unit.seal(document(alert)), "waiting": is_waiting, "configuration": unit.config.digest}
    unit.db.execute(_UPSERT, {"id": row_id, **whose, **what})


def _report_waiting(unit: Unit, origin: Origin) -> None:
    u = unassigned.c
    waiting = select(func.count()).where(u.institution == origin.institution, u.waiting, u.connection == origin.source)
    count = unit.db.execute(waiting).scalar_one()
    summary = f"Alerts from {origin.source} have no known owner: add their bank's code, or assign them."
    finding = Finding(
        kind="unassigned_alerts", key="all", summary=summary, details={"alerts": count}, resolved=not count
    )
    findings.report(unit, origin.institution, origin.source, finding)
